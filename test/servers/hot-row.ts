// Run as a process of its own, with a 512 MB function's heap: 100,000 events of one key, then the row that matches them all.
import { createHandlers } from '../../lambdas/handlers.js';
import { systemClock } from '../../src/support/clock.js';
import { MemoryDynamoDB } from '../../src/testing/memory-dynamodb.js';
import { sources } from '../support/jobs.js';

const EVENTS = 100_000;
const BATCH = 10_000;

const [left, right] = sources();
const matches = {
  interval: left.join(right).between(0, '7d'),
  latest: left.join(right).latest({ wait: '1h' }),
}[process.argv[2]];
const job = matches.apply((event, row) => ({ ...event, row: row.name }));

const seen = new Uint8Array(EVENTS);
async function send({ input }) {
  for (const { Data } of input.Records) seen[JSON.parse(Data).value.t]++;
  return {};
}
const telemetry = { count() {}, warn() {}, error() {} };
const services = {
  dynamodb: new MemoryDynamoDB(),
  kinesis: { send },
  clock: systemClock,
  telemetry,
  cacheBytes: (512 * 2 ** 20) / 3,
};
const deployment = {
  table: 'state',
  inputs: { left: { stream: 'left' }, right: { stream: 'right' } },
  output: { stream: 'out' },
};

function deliver({ ingest }, stream, events) {
  const Records = events.map((event) => ({
    eventID: `shardId-000000000000:${event.t}`,
    eventSourceARN: `stream/${stream}`,
    kinesis: {
      data: btoa(JSON.stringify(event)),
      sequenceNumber: String(event.t),
      approximateArrivalTimestamp: Date.now() / 1000,
    },
  }));
  return ingest({ Records }, { getRemainingTimeInMillis: () => 300_000 });
}

let handlers = createHandlers(job.plan, deployment, services);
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
