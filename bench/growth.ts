import { measure } from './rig/isolated.js';
import { loadOf } from './rig/loads.js';

/** At 100,000 events a second, one of this many equal shares of the keys is simulated, with its shards and group. */
const SHARES = 32;
const COUNTED = [
  'events',
  'results',
  'failedConditions',
  'inputBytes',
  'readUnits',
  'writeUnits',
  'requests',
  'batches',
];

async function at(workload, settings) {
  const load = loadOf(workload, settings);
  const { rate, stateScale, shards, groups, partitionedByKey = false } = load;
  return { rate, stateScale, shards, groups, partitionedByKey, ...(await measure('cost', load)) };
}

/** Groups share nothing but a few small items, so with producers partitioning by key, the shares add up. */
async function atHundredThousand(workload) {
  const share = await at(workload, { rate: 100_000 / SHARES, partitionedByKey: true });
  const { usage, shards, hottestPartition } = share;
  const isShared = ['clock', 'row-changes', 'wake'].includes(hottestPartition.key);
  const times = (figures, names) => ({
    ...figures,
    ...Object.fromEntries(names.map((name) => [name, figures[name] * SHARES])),
  });
  return {
    ...share,
    rate: 100_000,
    groups: SHARES,
    shards: times(shards, ['left', 'right']),
    usage: times(usage, [...COUNTED, 'storedBytes', 'fireRuns']),
    hottestPartition: times(hottestPartition, isShared ? ['readUnitsPerSecond', 'writeUnitsPerSecond'] : []),
  };
}

/** A workload's measurements, the standard load first. */
export function growthOf(workload) {
  return [
    () => at(workload, {}),
    () => at(workload, { rate: 10 }),
    () => at(workload, { rate: 100 }),
    () =>
      at(workload, {
        rate: 10_000,
        groups: 4,
        partitionedByKey: true,
        measuresMemory: true,
      }),
    () => atHundredThousand(workload),
    // Fifty minutes of warm-up would take too long, and at 10,000 events a second it has ten times the state too.
    ...(workload === 'sliding' ? [] : [() => at(workload, { stateScale: 10 })]),
  ];
}

/** What gives way first: many shards that each write to every group. */
export const WITHOUT_PARTITIONING = [
  () => at('tumbling', { rate: 10_000, groups: 2, warmUp: 4, measured: 16 }),
  () => at('tumbling', { rate: 100_000, groups: 4, warmUp: 2, measured: 2 }),
];
