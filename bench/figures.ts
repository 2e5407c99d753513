// What is reported of a workload, from whichever of its measurements there are.
import { monthlyBill, monthlyFlinkBill, monthlyFlinkBillAtHalfSpeed } from '../src/cost/bill.js';
import { JobGraph } from '../src/operators/job-graph.js';
import { CORES } from './one-group.js';
import { staysAwake, workloadNamed } from './rig/loads.js';
import { steadyState } from './steady-state.js';
import { USD_PER_MILLION } from './targets.js';

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** The share of each limit that a run takes. */
function limitsOf({ load, run }, usage, { ours, group }) {
  const { shards, outputShards, thinning, groups } = load;
  const { hottestPartition, ingest, results, ingested, mostAtOnce, throttled } = run;
  const graph = new JobGraph(workloadNamed(load.workload).job.plan);
  const busyShards = sum(Object.entries(shards).map(([input, count]) => (graph.isTable(input) ? 0 : count)));
  const ingestSeconds =
    ours && (usage.events * ours.microsPerEvent.ingest) / 1e6 / CORES + ingest.waitMs / 1000;
  return {
    shares: {
      inputShard: usage.events / busyShards / 1000,
      outputShard: results / outputShards / 1000,
      partition: Math.max(hottestPartition.writeUnits / 1000, hottestPartition.readUnits / 3000),
      prefix: Math.max(usage.bucketPuts / 3500, usage.bucketGets / 5500),
      concurrency: (mostAtOnce + groups + (usage.cpuSeconds ?? 0) / CORES) / 1000,
      ingestTime: ours && ingestSeconds / busyShards,
      fireTime: group && usage.events / groups / group.eventsPerSecond,
      fireMemory: group && group.peakMegabytes / 1024,
    },
    throttledCalls: throttled,
    ingestedShare: (ingested * thinning) / usage.events,
  };
}

/** Fire computes in time that it would otherwise sleep through, so a group takes at most a second in each. */
function waitingOf({ load, run }, { events, waitingSeconds }, ours) {
  const simulated = run.fire.waitMs / 1000;
  const waiting = staysAwake(load) ? load.groups : simulated;
  const computing = (events * (ours?.microsPerEvent.fire ?? 0)) / 1e6 / CORES;
  const overlap = Math.min(computing, Math.max(0, waiting + computing - load.groups));
  return waitingSeconds - simulated + waiting - overlap;
}

function billOf(measurement, measured) {
  const { hours, ours, rocksdb } = measured;
  const { workload, rate, window, shards, groups } = measurement.load;
  const { plan } = workloadNamed(workload).job;
  const steady = steadyState(measurement, hours, measured.standard?.at(-1).run);
  const cpuSeconds = ours && steady.usage.events / ours.eventsPerCpuSecond;
  const usage = { ...steady.usage, cpuSeconds, waitingSeconds: waitingOf(measurement, steady.usage, ours) };
  return {
    ...{ rate, window, shards, groups, ...steady, usage },
    monthlyUsd: monthlyBill(usage),
    flinkByGuidance: monthlyFlinkBill(plan, usage).total,
    flinkAtHalfSpeed: rocksdb && monthlyFlinkBillAtHalfSpeed(plan, usage, rocksdb).total,
    limits: rate >= 10_000 ? limitsOf(measurement, usage, measured) : undefined,
  };
}

export function figuresOf(workload, measured) {
  const { standard = [], growth = [], scale = [], ours, rocksdb, heap } = measured;
  const bills = standard.map((measurement) => billOf(measurement, measured));
  const ratioTo = (speed) => (ours && speed ? ours.eventsPerCpuSecond / speed : null);
  return {
    workload,
    usdPerMillionEvents: bills[0]?.usdPerMillionEvents,
    usdPerMillionEventsAt10s: bills[1]?.usdPerMillionEvents,
    targetUsdPerMillion: USD_PER_MILLION[workload][0],
    targetUsdPerMillionAt10s: USD_PER_MILLION[workload][1],
    speedRatioToFlink: ratioTo(rocksdb),
    speedRatioToFlinkHeap: ratioTo(heap),
    standard: bills,
    growth: [...growth, ...scale].map((measurement) => billOf(measurement, measured)),
    measured,
  };
}
