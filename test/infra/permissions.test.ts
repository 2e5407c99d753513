// The emulators allow everything, so this runs the production handlers and holds their calls against the template.
import { CreateTableCommand } from '@aws-sdk/client-dynamodb';
import { GetRecordsCommand, GetShardIteratorCommand, PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { AttributeType, Table } from 'aws-cdk-lib/aws-dynamodb';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { StreamJoin } from 'kinesis-join/cdk';
import { productionHandlers } from '../../lambdas/production.js';
import { loadJob } from '../../src/local/load-job.js';
import { localClientConfig, startServers } from '../../src/local/servers.js';
import { startGateway } from './gateway.js';
import { deployed, jobFile, newStack } from './stacks.js';

const SHARD = 'shardId-000000000000';
const CONTEXT = { getRemainingTimeInMillis: () => 60_000 };
const HANDLERS = ['ingest', 'fire', 'check'];
const JOBS = {
  Window: 'window',
  Chained: 'chained',
  Keyed: 'keyed-interval',
  Latest: 'latest',
  AsOf: 'as-of',
  Process: 'process',
};
let servers, gateway, stack;

function defineStack() {
  const scope = newStack();
  const add = (id, props) => new StreamJoin(scope, id, { job: jobFile(JOBS[id]), ...props });
  const sideOutputs = { misses: new Stream(scope, 'Misses') };
  add('Chained', { inputs: { pairs: add('Window') } });
  add('Keyed', {
    output: new Table(scope, 'Results', { partitionKey: { name: 'id', type: AttributeType.STRING } }),
  });
  add('Latest');
  add('AsOf');
  add('Process', { sideOutputs });
  return deployed(scope);
}

function handlersOf(job, role) {
  const credentials = { accessKeyId: `${job}_${role}`, secretAccessKey: 'test' };
  const client = { ...localClientConfig(gateway.endpoint), credentials };
  const clients = { dynamodb: client, kinesis: client, sqs: client };
  return productionHandlers(loadJob(jobFile(JOBS[job])), stack.deployment(job), { clients });
}

/** Puts events on a stream, and gives all that it holds as Lambda would. */
async function batchOf(eventSourceARN, events) {
  const StreamName = eventSourceARN.split('/')[1];
  const entries = events.map((event) => ({ Data: Buffer.from(JSON.stringify(event)), PartitionKey: 'one' }));
  await servers.kinesis.send(new PutRecordsCommand({ StreamName, Records: entries }));
  const start = new GetShardIteratorCommand({
    StreamName,
    ShardId: SHARD,
    ShardIteratorType: 'TRIM_HORIZON',
  });
  const { Records } = await servers.kinesis.send(new GetRecordsCommand(await servers.kinesis.send(start)));
  return {
    Records: Records.map(({ Data, SequenceNumber, ApproximateArrivalTimestamp }) => ({
      eventID: `${SHARD}:${SequenceNumber}`,
      eventSourceARN,
      kinesis: {
        data: Buffer.from(Data).toString('base64'),
        sequenceNumber: SequenceNumber,
        approximateArrivalTimestamp: ApproximateArrivalTimestamp / 1000,
      },
    })),
  };
}

/** Matches, misses, a bad record, and enough under one key to spill out of an item. */
function eventsFor(input) {
  const time = Date.now() - 60_000;
  const bulky = Array.from({ length: 4 }, () =>
    crypto.getRandomValues(Buffer.alloc(60_000)).toString('base64'),
  );
  return [
    { key: 'shared', time, name: input },
    { key: input, time, name: input },
    { key: {}, time },
    ...bulky.map((padding) => ({ key: 'bulky', time, padding })),
  ];
}

async function exercise(job) {
  const [{ ingest }, { fire }, { fire: check }] = HANDLERS.map((role) => handlersOf(job, role));
  await check({ check: true }, CONTEXT);
  for (const [input, { stream }] of Object.entries(stack.deployment(job).inputs)) {
    expect(await ingest(await batchOf(stream, eventsFor(input)), CONTEXT)).toEqual({ batchItemFailures: [] });
  }
  for (let minute = 0; minute < 3; minute++) {
    await new Promise((resolve) => setTimeout(resolve, 30));
    await fire({ source: 'aws.events' }, CONTEXT);
    const wakes = gateway.messages.splice(0);
    for (const { MessageBody } of wakes) await fire({ Records: [{ body: MessageBody }] }, CONTEXT);
  }
  gateway.messages.length = 0;
  await check({ check: true }, CONTEXT);
}

beforeAll(async () => {
  process.env.POWERTOOLS_METRICS_DISABLED = 'true';
  process.env.POWERTOOLS_LOG_LEVEL = 'ERROR';
  stack = defineStack();
  servers = await startServers();
  gateway = await startGateway(servers.endpoints);
  for (const { id } of stack.all('AWS::Kinesis::Stream')) await servers.createStream(id, 1);
  for (const { id, KeySchema, AttributeDefinitions, GlobalSecondaryIndexes } of stack.all(
    'AWS::DynamoDB::Table',
  )) {
    const definition = {
      KeySchema,
      AttributeDefinitions,
      GlobalSecondaryIndexes,
      BillingMode: 'PAY_PER_REQUEST',
    };
    await servers.dynamodb.send(new CreateTableCommand({ TableName: id, ...definition }));
  }
  for (const job of Object.keys(JOBS)) await exercise(job);
});

afterAll(async () => {
  gateway?.stop();
  await servers?.stop();
});

const callsOf = (job, handler) => [...gateway.calls.get(`${job}_${handler}`)];

describe.each(Object.keys(JOBS))('%s', (job) => {
  test.each(HANDLERS)('every call that %s makes is granted', (handler) => {
    const grants = stack.grants(handler, job);
    expect(callsOf(job, handler).filter((call) => !grants.includes(call))).toEqual([]);
  });
});

test('every action granted for the runtime is one that it was seen to call', () => {
  const actions = (list) =>
    new Set(
      Object.keys(JOBS)
        .flatMap((job) => HANDLERS.flatMap((handler) => list(job, handler)))
        .map((it) => it.split(' ')[0]),
    );
  const forLambdaItself = /^(logs:|kinesis:(Describe|ListStreams|Subscribe)|sqs:(?!SendMessage))/;
  const granted = actions((job, handler) =>
    stack.grants(handler, job).filter((it) => !forLambdaItself.test(it)),
  );
  expect(actions(callsOf)).toEqual(granted);
});
