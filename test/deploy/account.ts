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
import { ListBucketsCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import {
  DeleteMessageCommand,
  ListQueuesCommand,
  ReceiveMessageCommand,
  SQSClient,
} from '@aws-sdk/client-sqs';
import { localClientConfig } from '../support/servers.js';
import { CREDENTIALS } from './commands.js';

/** The emulated account, seen as a producer, a consumer and an operator would. */
export function connect(endpoint) {
  const config = { ...localClientConfig(endpoint), credentials: CREDENTIALS };
  const [dynamodb, kinesis, lambda, s3, sqs] = [
    DynamoDBClient,
    KinesisClient,
    LambdaClient,
    S3Client,
    SQSClient,
  ].map((Client) => new Client(config));

  const functions = async () => (await lambda.send(new ListFunctionsCommand())).Functions;

  async function readShard(StreamARN, ShardId) {
    const start = new GetShardIteratorCommand({ StreamARN, ShardId, ShardIteratorType: 'TRIM_HORIZON' });
    const { ShardIterator } = await kinesis.send(start);
    const { Records } = await kinesis.send(new GetRecordsCommand({ ShardIterator }));
    return Records.map(({ Data }) => JSON.parse(Buffer.from(Data).toString()));
  }

  async function readStream(StreamARN) {
    const { Shards } = await kinesis.send(new ListShardsCommand({ StreamARN }));
    return (await Promise.all(Shards.map(({ ShardId }) => readShard(StreamARN, ShardId)))).flat();
  }

  const received = new Map();

  /** The body of every message that the queue with this in its name has had. */
  async function messages(name) {
    const QueueUrl = (await sqs.send(new ListQueuesCommand())).QueueUrls.find((url) => url.includes(name));
    if (!received.has(name)) received.set(name, []);
    for (;;) {
      const { Messages } = await sqs.send(new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10 }));
      if (!Messages?.length) return received.get(name);
      for (const { Body, ReceiptHandle } of Messages) {
        received.get(name).push(JSON.parse(Body));
        await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
      }
    }
  }

  async function job(name) {
    const ingest = (await functions()).find(
      ({ Handler, Environment }) =>
        Handler === 'index.ingest' && Environment.Variables.KINESIS_JOIN_NAME === name,
    );
    const { inputs, output, table, bucket, groups, sideOutputStreams } = JSON.parse(
      ingest.Environment.Variables.KINESIS_JOIN_DEPLOYMENT,
    );
    return {
      functionName: ingest.FunctionName,
      revision: ingest.RevisionId,
      codeHash: ingest.CodeSha256,
      table,
      bucket,
      groups,
      upstreamTables: Object.values(inputs).flatMap(({ upstreamTable }) => upstreamTable ?? []),
      async put(input, ...events) {
        const Records = events.map((event) => ({
          Data: Buffer.from(JSON.stringify(event)),
          PartitionKey: String(event.name ?? 'one'),
        }));
        await kinesis.send(new PutRecordsCommand({ StreamARN: inputs[input].stream, Records }));
      },
      async results() {
        if (output.table) return (await dynamodb.send(new ScanCommand({ TableName: output.table }))).Items;
        return readStream(output.stream);
      },
      sideOutput: (name) => readStream(sideOutputStreams[name]),
      objects: async () => (await s3.send(new ListObjectsV2Command({ Bucket: bucket }))).Contents ?? [],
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
    messages,
    buckets: async () => (await s3.send(new ListBucketsCommand())).Buckets.map(({ Name }) => Name),
    tables: async () => (await dynamodb.send(new ListTablesCommand())).TableNames,
    streams: async () => (await kinesis.send(new ListStreamsCommand())).StreamNames,
    close: () => config.requestHandler.destroy(),
  };
}
