// The parts of the benchmark. Each gives a workload's tasks, which add to what has been measured of it. A task may
// return another that times something, and so must have the machine to itself.
import { JobGraph } from '../src/operators/job-graph.js';
import { recordForSpeed, SPEED_SPANS, timeFlink, timeOurs } from './against-flink.js';
import { estimateOf } from './estimates.js';
import { recordOneGroup, timeOneGroup } from './one-group.js';
import { measure } from './rig/isolated.js';
import { deployedAt, hoursOf, loadOf, workloadNamed } from './rig/loads.js';

const BILLED = ['cost', 'growth', 'scale'];
const LOW_RATES = [10, 100, 1000];
const HIGH_RATES = [10_000, 100_000];
const AT_HIGH_RATES = ['tumbling', 'interval', 'latest', 'process'];
const AT_LOW_RATES = [...AT_HIGH_RATES, 'long-interval'];

const keepsState = (workload) => new JobGraph(workloadNamed(workload).job.plan).keyedSteps.length > 0;

function runEach(loads, measured, name) {
  const done = [];
  return loads.map((load, at) => async () => {
    done[at] = { load, run: await measure('cost', load) };
    if (done.filter(Boolean).length === loads.length) measured[name] = done;
  });
}

/** Every bill needs the long run. The cost part always makes it, and the others only if it is missing. */
function hoursTasks(workload, measured, { thinning, part, parts }) {
  const isWanted =
    part === BILLED.find((name) => parts.includes(name)) && (part === 'cost' || !measured.hours);
  const task = async () => void (measured.hours = await measure('cost', hoursOf(workload, thinning)));
  return isWanted && keepsState(workload) ? [task] : [];
}

export const PARTS = {
  cost(workload, measured, options) {
    const loads = [1, 10].map((window) => loadOf(workload, { window }));
    return [...hoursTasks(workload, measured, options), ...runEach(loads, measured, 'standard')];
  },

  growth(workload, measured, options) {
    if (!AT_LOW_RATES.includes(workload)) return [];
    const loads = [1, 10].flatMap((window) => LOW_RATES.map((rate) => deployedAt(workload, rate, window)));
    return [...hoursTasks(workload, measured, options), ...runEach(loads, measured, 'growth')];
  },

  scale(workload, measured, options) {
    if (!AT_HIGH_RATES.includes(workload)) return [];
    const loads = HIGH_RATES.map((rate) => deployedAt(workload, rate, 10));
    return [...hoursTasks(workload, measured, options), ...runEach(loads, measured, 'scale')];
  },

  estimate: (workload, measured, { folder }) => [
    async () => void (measured.estimate = await estimateOf(workload, folder)),
  ],

  speed(workload, measured, { folder, heap }) {
    async function task() {
      const recorded = await recordForSpeed(workload, folder);
      return async () => {
        measured.ours = await timeOurs(recorded);
        measured.rocksdb = await timeFlink(recorded, 'rocksdb');
        if (heap) measured.heap = await timeFlink(recorded, 'heap');
      };
    }
    return workload in SPEED_SPANS ? [task] : [];
  },

  group(workload, measured, { folder }) {
    async function task() {
      const recorded = await recordOneGroup(workload, folder);
      return async () => void (measured.group = await timeOneGroup(recorded));
    }
    return AT_HIGH_RATES.includes(workload) && keepsState(workload) ? [task] : [];
  },
};
