import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EPOCH } from '../test/sim/world.js';
import { runFlink, writeEvents } from './flink.js';
import { measure } from './rig/isolated.js';
import { eventsOf, loadOf } from './rig/loads.js';

/** Seconds of the standard load to warm up on, and then to time: enough for both engines' compilers to settle. */
const SPANS = {
  tumbling: [300, 300],
  sliding: [360, 120],
  session: [180, 120],
  interval: [240, 240],
  latest: [600, 600],
  'as-of': [120, 120],
  'long-interval': [120, 60],
  process: [120, 60],
};

/** Both engines on the same events, one after the other, with the machine otherwise idle. */
export async function compareWithFlink(workload) {
  const [warmUp, measured] = SPANS[workload];
  const load = loadOf(workload, { warmUp, measured });
  const ours = await measure('speed', load);

  const folder = mkdtempSync(join(tmpdir(), 'bench-'));
  const file = join(folder, 'events');
  writeEvents(file, eventsOf(load, EPOCH));
  const speeds = {};
  try {
    for (const backend of ['rocksdb', 'heap']) {
      const flink = await runFlink({ workload, backend, file, warmUpEvents: warmUp * load.rate });
      if (flink.results !== ours.results) {
        throw new Error(
          `${workload}: Flink on ${backend} gave ${flink.results} results, and kinesis-join ${ours.results}`,
        );
      }
      speeds[backend] = Math.round(flink.measuredEvents / flink.cpuSeconds);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
  const ratioTo = (speed) => Number((ours.eventsPerCpuSecond / speed).toFixed(2));
  return {
    speedRatioToFlink: ratioTo(speeds.rocksdb),
    speedRatioToFlinkHeap: ratioTo(speeds.heap),
    flinkEventsPerCpuSecond: speeds,
    ...ours,
  };
}
