import { Meter } from '../../src/cost/meter.js';

/** Meters the tables and buckets of the jobs that the world has, from now on. */
export function meterOf(world) {
  const meter = new Meter();
  for (const table of world.tables.values()) table.served = meter.wrapTable(table.stored);
  for (const bucket of world.buckets.values()) bucket.served = meter.wrapBucket(bucket.stored);
  return meter;
}
