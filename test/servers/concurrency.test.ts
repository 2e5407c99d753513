// The production handlers racing in real time, through the SDK, with the watermark read from the shards.
import { PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { setTimeout as sleep } from 'node:timers/promises';
import { createHandlers } from '../../lambdas/handlers.js';
import { DynamoTable } from '../../src/aws/dynamo-table.js';
import { KinesisStreams } from '../../src/aws/kinesis-streams.js';
import { StreamSink } from '../../src/aws/stream-sink.js';
import { startServers } from '../support/servers.js';
import { systemClock } from '../../src/support/clock.js';
import { Random } from '../sim/random.js';
import { jobOf, linesOf, sources } from '../support/jobs.js';
import { expectedOf } from '../support/oracle.js';
import { batchesOf, contextFor } from './batches.js';

const SHARDS = ['shardId-000000000000', 'shardId-000000000001', 'shardId-000000000002'];
const SOURCES = { maxOutOfOrder: 1000, idleAfter: 1000 };
const TIMEOUT_MS = 60_000;

let servers;
let jobs = 0;
beforeAll(async () => void (servers = await startServers()));
afterAll(() => servers.stop());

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

/** Every batch goes to two instances at once, while three others fire. It ends at `count` different results. */
async function race(job, events, count, groups) {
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
  const counters = { WriteConflicts: 0, Late: 0, Rejected: 0, Results: 0 };
  const errors = [];
  const services = {
    table: (table) => new DynamoTable(servers.dynamodb, table),
    streams: new KinesisStreams(servers.kinesis),
    sink: ({ stream }) => new StreamSink(servers.kinesis, stream),
    clock: systemClock,
    telemetry: {
      count: (counter, by) => (counters[counter] += by),
      lag() {},
      warn() {},
      error: (message) => errors.push(message),
    },
    cacheBytes: 1e8,
  };
  const instance = () =>
    createHandlers(job.plan, { table: name, groups, inputs, output: { stream: name } }, services);

  async function poll(stream, shardId) {
    const rivals = [instance(), instance()];
    for await (const batch of batchesOf(servers.kinesis, stream, shardId, 8)) {
      const replies = await Promise.all(rivals.map(({ ingest }) => ingest(batch, contextFor(TIMEOUT_MS))));
      expect(replies).toEqual(rivals.map(() => ({ batchItemFailures: [] })));
    }
  }
  const test = contextFor(TIMEOUT_MS);
  async function keepFiring({ fire }) {
    for (; counters.Results < count && test.getRemainingTimeInMillis() > 0; await sleep(300)) {
      await fire({}, contextFor(TIMEOUT_MS));
    }
  }
  await Promise.all([
    ...Object.values(inputs).flatMap(({ stream }) => SHARDS.map((shardId) => poll(stream, shardId))),
    ...[instance(), instance(), instance()].map(keepFiring),
  ]);
  await instance().fire({}, contextFor(TIMEOUT_MS));

  const results = [];
  for await (const { Records } of batchesOf(servers.kinesis, name, SHARDS[0])) {
    results.push(...Records.map(({ kinesis }) => JSON.parse(atob(kinesis.data))));
  }
  expect({ ...counters, errors }).toMatchObject({ Late: 0, Rejected: 0, errors: [] });
  expect(counters.WriteConflicts).toBeGreaterThan(0);
  expect(new Set(results.map(({ id }) => id)).size).toBe(results.length);
  return results;
}

test.concurrent.each([
  [{ kind: 'interval', type: 'full', lower: -6, upper: 4, layout: 'packed' }, 1],
  [{ kind: 'interval', type: 'full', lower: -6, upper: 4, layout: 'keyed' }, 2],
  [{ kind: 'sliding', type: 'full', size: 20, slide: 10 }, 1],
  [{ kind: 'session', type: 'full', gap: 5 }, 2],
  [{ kind: 'asOf', type: 'left' }, 1],
])('six shards writing the same keys miss no pair and repeat none: %j in %d groups', async (spec, groups) => {
  const events = trafficOf(180);
  const { lines } = expectedOf(spec, events);
  expect(linesOf(await race(jobOf(spec, SOURCES), events, lines.length, groups))).toEqual(lines);
});

test.concurrent('six shards racing on a key behave as if they took turns', async () => {
  const [left, right] = sources(SOURCES);
  const count = (_, ctx) => {
    ctx.value('count').set((ctx.value('count').get() ?? 0) + 1);
    ctx.emit(ctx.value('count').get());
  };
  const events = trafficOf(120).map((event) => ({ ...event, key: 'one' }));
  const job = left.connect(right).process({ onLeft: count, onRight: count });
  const results = await race(job, events, events.length, 1);
  expect(results.map(({ value }) => value).sort((a, b) => a - b)).toEqual(events.map((_, at) => at + 1));
});
