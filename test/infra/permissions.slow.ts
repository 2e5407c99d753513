// The emulators allow everything, so this runs the production handlers and holds their calls against the template.
import { CreateTableCommand } from '@aws-sdk/client-dynamodb';
import { PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { AttributeType, Table } from 'aws-cdk-lib/aws-dynamodb';
import { EventBus } from 'aws-cdk-lib/aws-events';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { StreamJoin } from 'kinesis-join/cdk';
import { setTimeout as sleep } from 'node:timers/promises';
import { productionHandlers } from '../../lambdas/production.js';
import { DynamoTable } from '../../src/aws/dynamo-table.js';
import { loadJob } from '../../src/local/load-job.js';
import { startServers } from '../support/servers.js';
import { streamName } from '../../src/runtime/deployment.js';
import { batchesOf, contextFor } from '../servers/batches.js';
import { startGateway } from './gateway.js';
import { optionsFor } from './loopback.js';
import { deployed, jobFile, newStack } from './stacks.js';

const SHARD = 'shardId-000000000000';
const HANDLERS = ['ingest', 'fire', 'check'];
const JOBS = {
  Window: 'window',
  Chained: 'chained',
  Keyed: 'keyed-interval',
  Latest: 'latest',
  AsOf: 'as-of',
  Process: 'process',
};
const exercises = {};
let servers, gateway, stack;

function defineStack() {
  const scope = newStack();
  const add = (id, props) => new StreamJoin(scope, id, { job: jobFile(JOBS[id]), ...props });
  const sideOutputs = { misses: new Stream(scope, 'Misses') };
  add('Chained', { inputs: { pairs: add('Window') } });
  add('Keyed', {
    output: new Table(scope, 'Results', { partitionKey: { name: 'id', type: AttributeType.STRING } }),
  });
  add('Latest', { sideOutputs: { misses: new Stream(scope, 'Unmatched') } });
  add('AsOf', { output: new Queue(scope, 'Queue'), bucket: false });
  add('Process', { output: new EventBus(scope, 'Bus'), sideOutputs });
  return deployed(scope);
}

function handlersOf(job, role) {
  const credentials = { accessKeyId: `${job}_${role}`, secretAccessKey: 'test' };
  const options = optionsFor(gateway.endpoint, { credentials });
  return productionHandlers(loadJob(jobFile(JOBS[job])), stack.deployment(job), options);
}

/** Puts events on a stream, and gives all that it holds as Lambda would. */
async function batchOf(stream, events) {
  const Records = events.map((event) => ({ Data: Buffer.from(JSON.stringify(event)), PartitionKey: 'one' }));
  await servers.kinesis.send(new PutRecordsCommand({ StreamName: streamName(stream), Records }));
  return (await batchesOf(servers.kinesis, stream, SHARD).next()).value;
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

/** Has the job start with an upgrade, which alone reads the timer indexes. */
function putFormat1Manifest({ table, inputs }) {
  const shape = {
    'kind of join': 'interval',
    'join type': 'full',
    'lower bound': 0,
    'upper bound': 10,
    layout: 'keyed',
    groups: 1,
    'left input': `left on ${streamName(inputs.left.stream)}`,
    'right input': `right on ${streamName(inputs.right.stream)}`,
  };
  const manifest = { pk: 'manifest', version: 1, revision: 'old', text: JSON.stringify({ shape }) };
  return new DynamoTable(servers.dynamodb, table).put(manifest);
}

const hasSent = (job) => {
  const [destination] = Object.values(stack.deployment(job).output);
  return [...(gateway.calls.get(`${job}_fire`) ?? [])].some((call) => call.endsWith(destination));
};

async function exercise(job, test) {
  const [{ ingest }, { fire }, { fire: check }] = HANDLERS.map((role) => handlersOf(job, role));
  const context = () => contextFor(60_000);
  async function feed() {
    // A chained job's other input is fed by its upstream job.
    for (const [input, { stream, upstreamTable }] of Object.entries(stack.deployment(job).inputs).reverse()) {
      if (upstreamTable) await exercises.Window;
      const batch = upstreamTable
        ? (await batchesOf(servers.kinesis, stream, SHARD).next()).value
        : await batchOf(stream, eventsFor(input));
      expect(await ingest(batch, context())).toEqual({ batchItemFailures: [] });
    }
  }
  await check({ check: true }, context());
  let isFed = false;
  const feeding = feed().finally(() => (isFed = true));
  for (let isLast = false; !isLast && test.getRemainingTimeInMillis() > 0; await sleep(500)) {
    isLast = isFed && hasSent(job);
    await fire({ source: 'aws.events' }, context());
  }
  await feeding;
  expect(hasSent(job)).toBe(true);
  await check({ check: true }, context());
}

beforeAll(async () => {
  process.env.POWERTOOLS_METRICS_DISABLED = 'true';
  process.env.POWERTOOLS_LOG_LEVEL = 'ERROR';
  // So little that state is written behind, read back and deleted.
  process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE = '0.01';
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
  await putFormat1Manifest(stack.deployment('Keyed'));
  const test = contextFor(90_000);
  for (const job of Object.keys(JOBS)) exercises[job] = exercise(job, test);
  await Promise.all(Object.values(exercises));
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

test('an upgrade reads the timer indexes', () => {
  expect(callsOf('Keyed', 'fire')).toContainEqual(
    expect.stringMatching(/^dynamodb:Query .*index\/eventTimers$/),
  );
});

test('every action granted for the runtime is one that it was seen to call', () => {
  const actions = (list) =>
    new Set(
      Object.keys(JOBS)
        .flatMap((job) => HANDLERS.flatMap((handler) => list(job, handler)))
        .map((it) => it.split(' ')[0]),
    );
  const forLambdaItself = /^(logs:|kinesis:(Describe|ListStreams|Subscribe)|sqs:(?!SendMessage))/;
  // S3 asks for this before it will say that an object is missing.
  const neverCalled = /^s3:ListBucket /;
  const granted = actions((job, handler) =>
    stack.grants(handler, job).filter((it) => !forLambdaItself.test(it) && !neverCalled.test(it)),
  );
  expect(actions(callsOf)).toEqual(granted);
});
