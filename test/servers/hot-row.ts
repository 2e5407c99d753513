// Run as a process of its own, with a 512 MB function's heap: 100,000 events of one key, then the row that matches them all.
import { createHandlers } from '../../lambdas/handlers.js';
import { SINK_LIMITS } from '../../src/aws/sink-limits.js';
import { MemoryTable } from '../../src/memory/memory-table.js';
import { MemoryKinesis } from '../sim/memory-kinesis.js';
import { sources } from '../support/jobs.js';

const EVENTS = 100_000;
const BATCH = 10_000;
const CONTEXT = { getRemainingTimeInMillis: () => 300_000 };

const [left, right] = sources({ maxOutOfOrder: 0, idleAfter: '1h' });
const matches = {
  interval: left.join(right).between(0, '7d'),
  latest: left.join(right).latest({ wait: '1h' }),
}[process.argv[2]];
const job = matches.apply((event, row) => ({ ...event, row: row.name }));

const seen = new Uint8Array(EVENTS);
async function send(records) {
  for (const { json } of records) seen[JSON.parse(json).value.t]++;
  return [];
}
let now = Date.now();
const table = new MemoryTable();
const streams = new MemoryKinesis(() => now);
for (const name of ['left', 'right']) streams.create(name, 1);
const services = {
  table: () => table,
  streams,
  sink: () => ({ limits: SINK_LIMITS.stream, send }),
  clock: { now: () => now, sleep: async (millis) => void (now += millis), random: Math.random },
  telemetry: { count() {}, lag() {}, warn() {}, error: console.error },
  cacheBytes: (512 * 2 ** 20) / 3,
};
const deployment = {
  table: 'state',
  inputs: { left: { stream: 'left' }, right: { stream: 'right' } },
  output: { stream: 'out' },
};

async function deliver({ ingest, fire }, stream, events) {
  const Records = events.map((event) => {
    // The engine reads only positions from a stream, so the events are not kept there.
    const { sequence, arrival } = streams.stream(stream).put('key', '');
    return {
      eventID: `shardId-000000000000:${sequence}`,
      eventSourceARN: `stream/${stream}`,
      kinesis: {
        data: btoa(JSON.stringify(event)),
        sequenceNumber: sequence,
        approximateArrivalTimestamp: arrival / 1000,
      },
    };
  });
  await ingest({ Records }, CONTEXT);
  now += 10_000;
  await fire({}, CONTEXT);
}

let handlers = createHandlers(job.plan, deployment, services);
await handlers.fire({}, CONTEXT);
for (let first = 0; first < EVENTS; first += BATCH) {
  const eventAt = (_, at) => ({ key: 'hot', t: first + at, id: crypto.randomUUID(), note: 'x'.repeat(120) });
  await deliver(handlers, 'left', Array.from({ length: BATCH }, eventAt));
}
handlers = createHandlers(job.plan, deployment, services);
await deliver(handlers, 'right', [{ key: 'hot', t: EVENTS, name: 'row' }]);
console.log(
  JSON.stringify({
    matchedOnce: seen.filter((count) => count === 1).length,
    megabytes: process.resourceUsage().maxRSS / 1024,
  }),
);
