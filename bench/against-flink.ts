import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { runFlink, writeEvents } from './flink.js';
import { mapValues } from './rig/cost.js';
import { measure } from './rig/isolated.js';
import { loadOf } from './rig/loads.js';
import { eventsOf } from './rig/play.js';

/** Seconds of the standard load to warm up on, and then to time: enough for both engines' compilers to settle. */
export const SPEED_SPANS = {
  tumbling: [240, 180],
  sliding: [300, 120],
  session: [120, 120],
  interval: [180, 180],
  latest: [360, 300],
  'as-of': [120, 120],
  'long-interval': [60, 60],
  process: [120, 120],
};

export async function recordForSpeed(workload, folder) {
  const [warmUp, measured] = SPEED_SPANS[workload];
  const load = loadOf(workload, { window: 10, warmUp, measured, tape: join(folder, `${workload}.tape`) });
  return { load, ...(await measure('record', load)) };
}

export async function timeOurs({ load, events }) {
  // The two functions never share a heap, so neither pays for collecting the other's objects.
  const ingest = await measure('speed', { ...load, handler: 'ingest' });
  const fire = await measure('speed', { ...load, handler: 'fire' });
  const micros = { ingest: ingest.micros, fire: fire.micros };
  rmSync(load.tape);
  return {
    eventsPerCpuSecond: Math.round((events / (micros.ingest + micros.fire)) * 1e6),
    microsPerEvent: mapValues(micros, (spent) => spent / events),
    callsPerEvent: (ingest.calls + fire.calls) / events,
  };
}

/** Events for each CPU-second, on the same events as ours. Both must give the same number of results. */
export async function timeFlink({ load, warmUpEvents, results }, backend) {
  const { workload } = load;
  const file = `${load.tape}.events`;
  writeEvents(file, eventsOf(load));
  const flink = await runFlink({ workload, backend, file, warmUpEvents });
  rmSync(file);
  if (flink.results !== results) {
    throw new Error(
      `${workload}: Flink on ${backend} gave ${flink.results} results, and kinesis-join ${results}`,
    );
  }
  return Math.round(flink.measuredEvents / flink.cpuSeconds);
}
