// What is run at each rate and size of state.
import { workloads } from '../workloads.js';

const KEYED = ['long-interval', 'process'];
const TABLES = ['latest', 'as-of'];

export const workloadNamed = (name) => workloads.find((workload) => workload.name === name);

/** Simulated seconds of warm-up, then of measurement: past the join's reach, and whole firing periods. */
function spansOf(workload, rate, stateScale) {
  const isLarge = rate > 1000;
  if (KEYED.includes(workload))
    return rate < 1000 ? [120, 600] : isLarge ? [3, 4] : [stateScale > 1 ? 100 : 30, 40];
  if (TABLES.includes(workload)) return isLarge ? [8, 20] : [60, 120];
  const reach = (workload === 'sliding' ? 300 : 60) * stateScale;
  if (stateScale > 1) return [reach + 10, workload === 'tumbling' ? 600 : 120];
  return [reach + 10, isLarge ? 60 : 240];
}

/** Shards for each input, so that none takes more than 800 records a second. */
function shardsOf(workload, rate) {
  if (rate <= 1000) return rate < 1000 ? 1 : 2;
  const rightShare = { sliding: 0.02, latest: 0, 'as-of': 0, session: 0.2 }[workload] ?? 0.5;
  const enough = (share) => 2 ** Math.ceil(Math.log2(Math.max(1, (share * rate) / 800)));
  return { left: enough(1 - rightShare), right: enough(rightShare) };
}

export function loadOf(workload, { rate = 1000, stateScale = 1, ...settings } = {}) {
  const [warmUp, measured] = spansOf(workload, rate, stateScale);
  const keys = stateScale === 1 ? undefined : stateScale * (TABLES.includes(workload) ? 1000 : 100 * rate);
  return {
    workload,
    rate,
    stateScale,
    keys,
    warmUp,
    measured,
    shards: shardsOf(workload, rate),
    ...settings,
  };
}

/** Packed state grows with the join's reach. Keyed state grows with the keys instead. */
export function jobFor({ workload, stateScale }) {
  const { plan } = workloadNamed(workload).job;
  const { operation } = plan;
  const scaled = (sizes, names) => ({
    ...sizes,
    ...Object.fromEntries(
      names.filter((name) => name in sizes).map((name) => [name, sizes[name] * stateScale]),
    ),
  });
  if (operation.windows)
    return {
      plan: {
        ...plan,
        operation: { ...operation, windows: scaled(operation.windows, ['size', 'slide', 'gap']) },
      },
    };
  return {
    plan:
      operation.layout === 'packed' ? { ...plan, operation: scaled(operation, ['lower', 'upper']) } : plan,
  };
}

export function eventsOf({ workload, rate, keys, warmUp, measured }, startAt) {
  return workloadNamed(workload).events({ rate, keys, seconds: warmUp + measured, seed: 7, startAt });
}
