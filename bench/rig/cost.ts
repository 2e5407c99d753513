import { PRICES } from '../../src/cost/prices.js';
import { meterOf } from '../../test/sim/metering.js';
import { apart, simulated } from './functions.js';
import { Rig } from './play.js';

const round = (value, digits) => Number(value.toFixed(digits));

/** What DynamoDB would bill in the steady state, and how near it comes to its limits. */
export async function measureCost(load) {
  const peaks = {};
  const isMeasured = (shard) => load.measuresMemory && (shard === 'fire' || /left.*0{12}$/.test(shard));
  const create = (deployed, handler, shard) =>
    isMeasured(shard) ? apart(deployed, handler, load, peaks) : simulated(deployed, handler);
  const rig = new Rig(load, create, { coldStart: 0.01 });
  const meter = meterOf(rig.world);
  const { job } = rig;
  const totals = () => ({
    ...Object.fromEntries(
      ['readUnits', 'writeUnits', 'failedConditions', 'requests'].map((name) => [name, meter[name]]),
    ),
    // What has been processed, which is less than what was sent if the job falls behind.
    events: rig.processed,
    results: rig.results,
    batches: job.ingest.invocations,
    fireRuns: job.fire.invocations,
  });

  await rig.play(load.warmUp);
  const before = totals();
  meter.partitions.clear();
  await rig.play(load.measured);
  const used = Object.fromEntries(
    Object.entries(totals()).map(([name, total]) => [name, total - before[name]]),
  );

  const perMillion = (amount) => (amount / used.events) * 1e6;
  const hottest = meter.hottestPartition();
  return {
    usdPerMillionEvents: round(
      perMillion(used.readUnits * PRICES.readUnit + used.writeUnits * PRICES.writeUnit),
      4,
    ),
    usage: {
      ...Object.fromEntries(
        Object.entries(used).map(([name, amount]) => [name, round(amount / load.measured, 3)]),
      ),
      inputBytes: round((rig.bytes / rig.events) * (used.events / load.measured), 0),
      storedBytes: meter.storedBytes,
      storedOverSeconds: load.warmUp + load.measured,
    },
    conflictsPerBatch: round(used.failedConditions / used.batches, 3),
    lateEvents: (await job.sideOutput('late')).length,
    hottestPartition: {
      key: hottest.key,
      readUnitsPerSecond: round(hottest.readUnits / load.measured, 1),
      writeUnitsPerSecond: round(hottest.writeUnits / load.measured, 1),
    },
    peakMegabytes: load.measuresMemory ? peaks : undefined,
  };
}
