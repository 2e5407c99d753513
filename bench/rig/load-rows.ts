import { LOAD_SHARD } from '../../src/runtime/ingest.js';
import { Runtime } from '../../src/runtime/runtime.js';
import { systemClock } from '../../src/support/clock.js';

const ROWS_AT_ONCE = 1000;

/** Fills a simulated job's table as the `load` command does, but in no simulated time. */
export async function loadRows({ job, deployment, table, world }, rows) {
  const runtime = new Runtime(job.plan, deployment, {
    table: () => table.served,
    sink: (destination) => world.sink(destination),
    clock: { ...systemClock, now: () => world.now },
    telemetry: { count() {}, lag() {}, warn() {}, error() {} },
    cacheBytes: 1e6,
  });
  const batch = [];
  const send = () => runtime.ingest(batch.splice(0), () => 2 ** 31);
  let ordinal = 0;
  for (const { input, json } of rows) {
    batch.push({
      eventID: `${LOAD_SHARD}rows:${++ordinal}`,
      eventSourceARN: `stream/${deployment.inputs[input].stream}`,
      kinesis: { data: btoa(json), sequenceNumber: String(ordinal), approximateArrivalTimestamp: -1 },
      fromFile: { input, bareRow: true },
    });
    if (batch.length === ROWS_AT_ONCE) await send();
  }
  await send();
}
