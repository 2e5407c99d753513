import { join } from 'node:path';
import { EPOCH } from '../test/sim/world.js';
import { runFlink, writeEvents } from './flink.js';
import { measure } from './rig/isolated.js';
import { eventsOf, loadOf } from './rig/loads.js';

/** Seconds of the standard load to warm up on, and then to time: enough for both engines' compilers to settle. */
const SPANS = {
  tumbling: [240, 180],
  sliding: [300, 120],
  session: [120, 120],
  interval: [180, 180],
  latest: [360, 300],
  'as-of': [120, 120],
  'long-interval': [60, 60],
  process: [60, 60],
};

async function flinkSpeed({ workload, warmUp, rate }, file, backend, results) {
  const flink = await runFlink({ workload, backend, file, warmUpEvents: warmUp * rate });
  if (flink.results !== results) {
    throw new Error(
      `${workload}: Flink on ${backend} gave ${flink.results} results, and kinesis-join ${results}`,
    );
  }
  return Math.round(flink.measuredEvents / flink.cpuSeconds);
}

/** Writes what each engine will read into `folder`. Nothing is timed, so this can share the machine. */
export async function prepare(workload, folder) {
  const [warmUp, measured] = SPANS[workload];
  const load = loadOf(workload, { warmUp, measured, tape: join(folder, `${workload}.tape`) });
  const file = join(folder, `${workload}.events`);
  writeEvents(file, eventsOf(load, EPOCH));
  return { load, file, ...(await measure('record', load)) };
}

/** Both engines on the same events, in turn. Neighbours on a shared host only ever slow a run, so the best counts. */
export async function compareWithFlink({ load, file, results }, rounds) {
  let [ours, rocksdb] = [{ eventsPerCpuSecond: 0 }, 0];
  for (let round = 0; round < rounds; round++) {
    const timed = await measure('speed', load);
    if (timed.eventsPerCpuSecond > ours.eventsPerCpuSecond) ours = timed;
    rocksdb = Math.max(rocksdb, await flinkSpeed(load, file, 'rocksdb', results));
  }
  const heap = await flinkSpeed(load, file, 'heap', results);
  const ratioTo = (speed) => Number((ours.eventsPerCpuSecond / speed).toFixed(2));
  return {
    speedRatioToFlink: ratioTo(rocksdb),
    speedRatioToFlinkHeap: ratioTo(heap),
    flinkEventsPerCpuSecond: { rocksdb, heap },
    ...ours,
    results,
  };
}
