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

/** Both engines on the same events, in turn. Neighbours on a shared host only ever slow a run, so the best counts. */
export async function compareWithFlink(workload, rounds) {
  const [warmUp, measured] = SPANS[workload];
  const folder = mkdtempSync(join(tmpdir(), 'bench-'));
  const [file, tape] = [join(folder, 'events'), join(folder, 'tape')];
  const load = loadOf(workload, { warmUp, measured, tape });
  try {
    const { results } = await measure('record', load);
    writeEvents(file, eventsOf(load, EPOCH));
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
  } finally {
    rmSync(folder, { recursive: true });
  }
}
