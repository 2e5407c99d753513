// The production handlers racing in real time, through the SDK, with the watermark read from the shards.
import { GetRecordsCommand, GetShardIteratorCommand, PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { setTimeout as sleep } from 'node:timers/promises';
import { createHandlers } from '../../lambdas/handlers.js';
import { startServers } from '../../src/local/servers.js';
import { systemClock } from '../../src/support/clock.js';
import { Random } from '../sim/random.js';
import { jobOf, linesOf, sources } from '../support/jobs.js';
import { expectedOf } from '../support/oracle.js';

const SHARDS = ['shardId-000000000000', 'shardId-000000000001', 'shardId-000000000002'];
const CONTEXT = { getRemainingTimeInMillis: () => 60_000 };
const SOURCES = { idleAfter: 1 };

let servers;
let jobs = 0;
beforeAll(async () => void (servers = await startServers()));
afterAll(() => servers.stop());

async function* batchesOf(StreamName, ShardId, Limit) {
  const request = { StreamName, ShardId, ShardIteratorType: 'TRIM_HORIZON' };
  let { ShardIterator } = await servers.kinesis.send(new GetShardIteratorCommand(request));
  for (;;) {
    const { Records, NextShardIterator } = await servers.kinesis.send(
      new GetRecordsCommand({ ShardIterator, Limit }),
    );
    if (Records.length === 0) return;
    yield Records;
    ShardIterator = NextShardIterator;
  }
}

/** Three keys, each spread over every shard of both inputs. */
function trafficOf(count) {
  const random = new Random(5);
  return Array.from({ length: count }, (_, at) => ({
    name: `e${at}`,
    key: random.pick('a', 'b', 'c'),
    t: at,
    side: random.pick('left', 'right'),
  }));
}

async function race(job, events) {
  const name = `job${++jobs}`;
  const inputs = { left: { stream: `${name}-left` }, right: { stream: `${name}-right` } };
  await Promise.all([servers.createTable(name), servers.createStream(name, 1)]);
  for (const [side, { stream }] of Object.entries(inputs)) {
    await servers.createStream(stream, SHARDS.length);
    const Records = events
      .filter((event) => event.side === side)
      .map((event) => ({ Data: Buffer.from(JSON.stringify(event)), PartitionKey: event.name }));
    await servers.kinesis.send(new PutRecordsCommand({ StreamName: stream, Records }));
  }
  const counters = { WriteConflicts: 0, Late: 0, Rejected: 0 };
  const telemetry = {
    count: (counter, by) => (counters[counter] += by),
    watermarkLag() {},
    warn() {},
    error() {},
  };
  const services = {
    dynamodb: servers.dynamodb,
    kinesis: servers.kinesis,
    clock: systemClock,
    telemetry,
    cacheBytes: 1e8,
  };
  const instance = () =>
    createHandlers(job.plan, { table: name, inputs, output: { stream: name } }, services);

  async function poll(stream, shardId) {
    const { ingest } = instance();
    for await (const batch of batchesOf(stream, shardId, 4)) {
      const Records = batch.map(({ Data, SequenceNumber, ApproximateArrivalTimestamp }) => ({
        eventID: `${shardId}:${SequenceNumber}`,
        eventSourceARN: `stream/${stream}`,
        kinesis: {
          data: Buffer.from(Data).toString('base64'),
          sequenceNumber: SequenceNumber,
          approximateArrivalTimestamp: ApproximateArrivalTimestamp / 1000,
        },
      }));
      expect(await ingest({ Records }, CONTEXT)).toEqual({ batchItemFailures: [] });
    }
  }
  let polling = true;
  const firing = [instance(), instance()].map(async ({ fire }) => {
    while (polling) await fire({}, CONTEXT);
  });
  await Promise.all(
    Object.values(inputs).flatMap(({ stream }) => SHARDS.map((shardId) => poll(stream, shardId))),
  ).finally(() => (polling = false));
  await Promise.all(firing);
  // With every shard idle, this carries time past the last event's reach.
  await sleep(100);
  await instance().fire({}, CONTEXT);

  const results = [];
  for await (const batch of batchesOf(name, SHARDS[0]))
    results.push(...batch.map(({ Data }) => JSON.parse(Buffer.from(Data))));
  expect(counters).toMatchObject({ Late: 0, Rejected: 0 });
  expect(counters.WriteConflicts).toBeGreaterThan(0);
  expect(new Set(results.map(({ id }) => id)).size).toBe(results.length);
  return results;
}

test.each([
  { kind: 'interval', type: 'full', lower: -6, upper: 4, layout: 'packed' },
  { kind: 'interval', type: 'full', lower: -6, upper: 4, layout: 'keyed' },
  { kind: 'sliding', type: 'full', size: 20, slide: 10 },
  { kind: 'session', type: 'full', gap: 5 },
  { kind: 'asOf', type: 'left' },
])('six shards writing the same keys miss no pair and repeat none: %j', async (spec) => {
  const events = trafficOf(180);
  expect(linesOf(await race(jobOf(spec, SOURCES), events))).toEqual(expectedOf(spec, events).lines);
});

test('six shards racing on a key behave as if they took turns', async () => {
  const [left, right] = sources(SOURCES);
  const count = (_, ctx) => {
    ctx.value('count').set((ctx.value('count').get() ?? 0) + 1);
    ctx.emit(ctx.value('count').get());
  };
  const events = trafficOf(120).map((event) => ({ ...event, key: 'one' }));
  const results = await race(left.connect(right).process({ onLeft: count, onRight: count }), events);
  expect(results.map(({ value }) => value).sort((a, b) => a - b)).toEqual(events.map((_, at) => at + 1));
});
