import { timed } from './functions.js';
import { Rig } from './play.js';

/** The CPU that the production handlers take, warm, and how many results the whole input gives. */
export async function measureSpeed(load) {
  const spent = { ingest: 0, fire: 0, lambdaRuntime: 0 };
  const rig = new Rig(load, (deployed, handler) => timed(deployed, handler, spent));
  await rig.play(load.warmUp);
  const before = rig.processed;
  Object.assign(spent, { ingest: 0, fire: 0, lambdaRuntime: 0 });
  await rig.play(load.measured);
  const [events, { ingest, fire, lambdaRuntime }] = [rig.processed - before, spent];
  await rig.drain();
  const perEvent = (seconds) => Number(((seconds / events) * 1e6).toFixed(2));
  return {
    eventsPerCpuSecond: Math.round(events / (ingest + fire)),
    ingestMicrosPerEvent: perEvent(ingest),
    fireMicrosPerEvent: perEvent(fire),
    lambdaRuntimeMicrosPerEvent: perEvent(lambdaRuntime),
    results: rig.results,
  };
}
