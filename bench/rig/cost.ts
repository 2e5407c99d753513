// What one run asks of AWS, for each second of its measured span.
import { StorageMeter } from '../../src/cost/storage-meter.js';
import { SECOND } from '../../src/job/duration.js';
import { LambdaMeter } from './lambda-meter.js';
import { Rig } from './play.js';

const COLD_START_EVERY = 100;

/** By what a partition key starts with. The rest are the small items by which the functions keep in step. */
const KINDS = {
  inbox: 'entries',
  commits: 'commits',
  blob: 'commits',
  cell: 'cells',
  pages: 'cells',
  row: 'rows',
  changes: 'rows',
};

const kindOf = (pk) => KINDS[pk.slice(0, pk.indexOf('#'))] ?? 'other';

export const mapValues = (object, convert) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, convert(value, name)]));

function perSecond(after, before, seconds) {
  return mapValues(after, (value, name) =>
    typeof value === 'object' ? perSecond(value, before[name], seconds) : (value - before[name]) / seconds,
  );
}

function unitsByKind(partitions, seconds) {
  const kinds = { cells: { readUnits: 0, writeUnits: 0 } };
  for (const [pk, { readUnits, writeUnits }] of partitions) {
    const units = (kinds[kindOf(pk)] ??= { readUnits: 0, writeUnits: 0 });
    units.readUnits += readUnits / seconds;
    units.writeUnits += writeUnits / seconds;
  }
  return kinds;
}

/** Cells are metered apart, since a longer run stands in for them. */
function meterStorage({ job: { table }, world }) {
  const meters = { cells: new StorageMeter(() => world.now), rest: new StorageMeter(() => world.now) };
  const [cells, rest] = [meters.cells.wrapTable(table.served), meters.rest.wrapTable(table.served)];
  const tableOf = ({ pk }) => (kindOf(pk) === 'cells' ? cells : rest);
  table.served = {
    ...rest,
    put: (item, condition) => tableOf(item).put(item, condition),
    delete: (key) => tableOf(key).delete(key),
  };
  return meters;
}

export async function measureCost(load) {
  const lambda = new LambdaMeter();
  const rig = new Rig(load, lambda.createHandlers, { coldStartEvery: COLD_START_EVERY });
  const { world, meter } = rig;
  const storage = meterStorage(rig);
  const totals = () => ({
    ...rig.counts,
    ...lambda.totalsAt(world.now),
    readUnits: meter.readUnits,
    writeUnits: meter.writeUnits,
    requests: meter.requests,
    bucketBytes: meter.bucketBytes,
    throttled: (world.struck.partitionLimit ?? 0) + (world.struck.readLimit ?? 0),
  });

  await rig.warmUp();
  const [before, since] = [totals(), world.now];
  meter.partitions.clear();
  lambda.mostAtOnce = 0;
  await rig.play(load.measured);
  const used = perSecond(totals(), before, load.measured);
  const { events, inputBytes, readUnits, writeUnits, requests, bucketBytes, ingest, fire, ...rest } = used;
  const stored = mapValues(storage, (one) => one.steadyBytes(since));
  const { key, ...hottest } = meter.hottestPartition();
  return {
    usage: {
      ...{ events, inputBytes, readUnits, writeUnits, requests, bucketBytes },
      bucketPuts: ingest.bucketPuts + fire.bucketPuts,
      bucketGets: ingest.bucketGets + fire.bucketGets,
      batches: ingest.invocations,
      fireRuns: fire.invocations,
      wakes: ingest.wakes + fire.wakes,
      waitingSeconds: (ingest.waitMs + fire.waitMs) / SECOND,
      storedBytes: stored.cells + stored.rest,
    },
    ...{ ingest, fire, ...rest },
    units: unitsByKind(meter.partitions, load.measured),
    cellBytes: stored.cells,
    hottestPartition: { key, ...mapValues(hottest, (units) => units / load.measured) },
    mostAtOnce: lambda.mostAtOnce,
  };
}
