// Holds an idle job to the figures that the cost table in docs/deploying.md is built on.
import { createHandlers } from '../../lambdas/handlers.js';
import { SINK_LIMITS } from '../../src/aws/sink-limits.js';
import { Meter } from '../../src/cost/meter.js';
import { loadJob } from '../../src/local/load-job.js';
import { MemoryBucket } from '../../src/memory/memory-bucket.js';
import { MemoryTable } from '../../src/memory/memory-table.js';
import { MemoryKinesis } from '../sim/memory-kinesis.js';

const MINUTE = 60_000;
/** As many as a new on-demand stream has. */
const SHARDS = 4;
/** Long enough for what is done only once an hour. */
const RUNS = 180;

test.each(['window', 'keyed-interval', 'latest'])('the %s job, once its inputs go quiet', async (job) => {
  let now = Date.UTC(2030, 0, 1);
  let sleptMs = 0;
  const meter = new Meter();
  const table = meter.wrapTable(new MemoryTable());
  const streams = new MemoryKinesis(() => now);
  for (const name of ['left', 'right']) streams.create(name, SHARDS);
  const activity = [];
  async function sleep(millis) {
    now += millis;
    sleptMs += millis;
  }
  const { ingest, fire } = createHandlers(
    loadJob(`test/infra/jobs/${job}.ts`),
    {
      table: 'state',
      inputs: { left: { stream: 'left' }, right: { stream: 'right' } },
      output: { stream: 'out' },
    },
    {
      table: () => table,
      bucket: meter.wrapBucket(new MemoryBucket()),
      streams,
      sink: () => ({ limits: SINK_LIMITS.stream, send: async () => [] }),
      clock: { now: () => now, sleep, random: Math.random },
      wake: async () => void activity.push('wake'),
      telemetry: {
        count: (counter, by) => by && activity.push(counter),
        lag: (name, millis) => millis && activity.push(name),
        warn: (message) => activity.push(message),
        error: (message) => activity.push(message),
      },
      cacheBytes: 2 ** 26,
    },
  );
  function context() {
    const deadline = now + 5 * MINUTE;
    return { getRemainingTimeInMillis: () => deadline - now };
  }
  async function runSchedule(runs) {
    for (let run = 0; run < runs; run++) {
      now += MINUTE;
      await fire({}, context());
    }
  }

  await runSchedule(1);
  const data = JSON.stringify({ key: 'k', time: now });
  const shard = streams.stream('left').shards[0];
  const { sequence } = streams.stream('left').put('k', data, shard);
  const kinesis = { data: btoa(data), sequenceNumber: sequence, approximateArrivalTimestamp: now / 1000 };
  await ingest(
    { Records: [{ eventID: `${shard.id}:${sequence}`, eventSourceARN: 'stream/left', kinesis }] },
    context(),
  );
  await runSchedule(4);
  expect(activity.splice(0)).toContain('Unmatched');

  const before = { ...meter };
  sleptMs = 0;
  await runSchedule(RUNS);
  const perRun = (field) => (meter[field] - before[field]) / RUNS;
  expect({ activity, sleptMs, bucketPuts: perRun('bucketPuts') }).toEqual({
    activity: [],
    sleptMs: 0,
    bucketPuts: 0,
  });
  expect(perRun('readUnits')).toBeLessThanOrEqual(20);
  expect(perRun('writeUnits')).toBeLessThanOrEqual(8);
});
