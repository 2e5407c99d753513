// What a job's streams cost. Flink would need the same ones.
import { GIGABYTE, HOURS_PER_MONTH, PRICES, SECONDS_PER_MONTH } from './prices.js';

const KILOBYTE = 1024;
/** Four fifths of what Kinesis lets a shard take. */
const SHARD_RECORDS_PER_SECOND = 800;
const SHARD_BYTES_PER_SECOND = 800_000;

/** What is put on one stream in a second. */
export interface StreamTraffic {
  readonly records: number;
  readonly bytes: number;
}

export function shardsNeeded({ records, bytes }: StreamTraffic): number {
  return Math.max(1, Math.ceil(Math.max(records / SHARD_RECORDS_PER_SECOND, bytes / SHARD_BYTES_PER_SECOND)));
}

/** Dollars a month, with one reader of each stream. Without `shards`, the streams are on-demand. */
export function monthlyKinesisBill(streams: readonly StreamTraffic[], shards?: number): number {
  const billOf = ({ records, bytes }: StreamTraffic) => {
    const unitsOf = (size: number) =>
      records && records * Math.ceil(bytes / records / size) * SECONDS_PER_MONTH;
    if (shards !== undefined)
      return shards * PRICES.shardHour * HOURS_PER_MONTH + unitsOf(25 * KILOBYTE) * PRICES.shardPutUnit;
    return (
      PRICES.onDemandStreamHour * HOURS_PER_MONTH +
      ((unitsOf(KILOBYTE) * KILOBYTE) / GIGABYTE) * PRICES.onDemandGigabyteIn +
      ((bytes * SECONDS_PER_MONTH) / GIGABYTE) * PRICES.onDemandGigabyteOut
    );
  };
  return streams.reduce((sum, stream) => sum + billOf(stream), 0);
}
