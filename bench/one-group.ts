// One group at the rate that each is given in the large runs, with nothing thinned.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { measure } from './rig/isolated.js';
import { EVENTS_PER_GROUP, loadOf } from './rig/loads.js';

/** What Lambda gives a function of the default size, 1 GB. */
export const CORES = 1024 / 1769;

export function recordOneGroup(workload, folder) {
  const tape = join(folder, `${workload}.group.tape`);
  const settings = {
    rate: EVENTS_PER_GROUP[workload],
    window: 10,
    shards: 4,
    measured: 60,
    handler: 'fire',
    isSticky: true,
    tape,
  };
  const load = loadOf(workload, settings);
  return measure('record', load).then((recorded) => ({ load, ...recorded }));
}

export async function timeOneGroup({ load, events, fireWaitMs }) {
  const { micros, peakMegabytes } = await measure('memory', load);
  rmSync(load.tape);
  const busyShare = (micros / 1e6 / CORES + fireWaitMs / 1000) / load.measured;
  return {
    rate: load.rate,
    busyShare,
    peakMegabytes,
    microsPerEvent: micros / events,
    eventsPerSecond: Math.round(load.rate / busyShare),
  };
}
