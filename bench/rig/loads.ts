// What a run is: a workload, a rate, a deployment and how long it lasts. Spans are in seconds.
import { shardsNeeded } from '../../src/cost/kinesis-bill.js';
import { groupBy } from '../../src/support/lists.js';
import { workloads } from '../workloads.js';

export const STANDARD_RATE = 1000;
/** About as many a second as a group has the time and memory for. The `group` part checks that. */
export const EVENTS_PER_GROUP = { tumbling: 8000, interval: 8000, process: 5000 };
/** What the construct's on-demand streams start with. */
const ON_DEMAND_SHARDS = 4;
const HOUR = 3600;

/** Past the join's reach, or until caches are as full as they get. */
const WARM_UP = { sliding: 310, 'latest-large': 150 };
/** It never stops filling its memory. With less, it reaches the steady state in a minute and not in seven. */
const MEMORY_SHARE = { 'long-interval': 1 / 8 };

export const workloadNamed = (name) => workloads.find((workload) => workload.name === name);

/**
 * The standard load, or one like it. With `thinning`, one in that many of the events and keys is simulated, on
 * the same input shards and groups, and with that share of the memory.
 */
export function loadOf(workload, settings = {}) {
  return {
    workload,
    rate: STANDARD_RATE,
    window: 1,
    shards: 2,
    outputShards: ON_DEMAND_SHARDS,
    groups: 1,
    thinning: 1,
    memoryShare: MEMORY_SHARE[workload] ?? 1,
    warmUp: WARM_UP[workload] ?? 70,
    measured: settings.window === 10 ? 240 : 120,
    ...settings,
  };
}

/** Long enough for every key that lasts to be written behind, three times over. */
export function hoursOf(workload, thinning) {
  const spans = { warmUp: 1.5 * HOUR, measured: 2 * HOUR };
  return loadOf(workload, { window: 10, thinning, tableShare: 1 / thinning, memoryShare: 1, ...spans });
}

/** On the streams that the construct makes, grown to what the rate needs. */
export function deployedAt(workload, rate, window) {
  const { events, history = 0 } = workloadNamed(workload);
  const sample = [...events({ rate: STANDARD_RATE, seconds: 40, seed: 1, startAt: history })].slice(-20_000);
  const needed = (own) => shardsNeeded({ records: (rate * own.length) / sample.length, bytes: 0 });
  const shards = Object.fromEntries(
    [...groupBy(sample, ({ input }) => input)].map(([input, own]) => [
      input,
      Math.max(ON_DEMAND_SHARDS, needed(own)),
    ]),
  );
  if (rate <= STANDARD_RATE)
    return loadOf(workload, { rate, window, shards, measured: rate < STANDARD_RATE ? 600 : 120 });
  // As thin as leaves entries large enough to go to the bucket, as the real ones would.
  const thinning = rate > 10_000 ? 40 : 10;
  const outputShards = Math.ceil(needed(sample) / thinning);
  const groups = workload in EVENTS_PER_GROUP ? Math.ceil(rate / EVENTS_PER_GROUP[workload]) : 1;
  return loadOf(workload, { rate, window, shards, outputShards, groups, thinning, measured: 120 });
}

/**
 * A group at one of the high rates keeps its invocation open between passes. Thinned, it has too little state
 * to do so. It is then given instances of its own, and is billed for every second.
 */
export const staysAwake = ({ workload, rate, thinning }) =>
  thinning > 1 && rate > STANDARD_RATE && workload in EVENTS_PER_GROUP;

export function trafficOf({ rate, thinning, warmUp, measured, tableShare }, startAt) {
  return { rate: rate / thinning, seconds: warmUp + measured, seed: 7, startAt, tableShare };
}
