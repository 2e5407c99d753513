import { DynamoDBClient, ListTablesCommand, ScanCommand } from '@aws-sdk/client-dynamodb';
import {
  GetRecordsCommand,
  GetShardIteratorCommand,
  KinesisClient,
  ListShardsCommand,
  ListStreamsCommand,
  PutRecordsCommand,
} from '@aws-sdk/client-kinesis';
import { InvokeCommand, LambdaClient, ListFunctionsCommand } from '@aws-sdk/client-lambda';
import { localClientConfig } from '../../src/local/servers.js';
import { CREDENTIALS } from './commands.js';

/** The emulated account, seen as a producer, a consumer and an operator would. */
export function connect(endpoint) {
  const config = { ...localClientConfig(endpoint), credentials: CREDENTIALS };
  const [dynamodb, kinesis, lambda] = [DynamoDBClient, KinesisClient, LambdaClient].map(
    (Client) => new Client(config),
  );

  const functions = async () => (await lambda.send(new ListFunctionsCommand())).Functions;

  async function readShard(StreamARN, ShardId) {
    const start = new GetShardIteratorCommand({ StreamARN, ShardId, ShardIteratorType: 'TRIM_HORIZON' });
    const { ShardIterator } = await kinesis.send(start);
    const { Records } = await kinesis.send(new GetRecordsCommand({ ShardIterator }));
    return Records.map(({ Data }) => JSON.parse(Buffer.from(Data).toString()));
  }

  async function job(name) {
    const ingest = (await functions()).find(
      ({ Handler, Environment }) =>
        Handler === 'index.ingest' && Environment.Variables.KINESIS_JOIN_NAME === name,
    );
    const { inputs, output, table } = JSON.parse(ingest.Environment.Variables.KINESIS_JOIN_DEPLOYMENT);
    return {
      functionName: ingest.FunctionName,
      revision: ingest.RevisionId,
      table,
      async put(input, ...events) {
        const Records = events.map((event) => ({
          Data: Buffer.from(JSON.stringify(event)),
          PartitionKey: 'one',
        }));
        await kinesis.send(new PutRecordsCommand({ StreamARN: inputs[input].stream, Records }));
      },
      async results() {
        if (output.table) return (await dynamodb.send(new ScanCommand({ TableName: output.table }))).Items;
        const { Shards } = await kinesis.send(new ListShardsCommand({ StreamARN: output.stream }));
        return (await Promise.all(Shards.map(({ ShardId }) => readShard(output.stream, ShardId)))).flat();
      },
      async invoke(event) {
        const invoke = new InvokeCommand({
          FunctionName: ingest.FunctionName,
          Payload: JSON.stringify(event),
        });
        return JSON.parse((await lambda.send(invoke)).Payload.transformToString());
      },
    };
  }

  return {
    job,
    functions,
    tables: async () => (await dynamodb.send(new ListTablesCommand())).TableNames,
    streams: async () => (await kinesis.send(new ListStreamsCommand())).StreamNames,
    close: () => config.requestHandler.destroy(),
  };
}
