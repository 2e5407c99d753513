import { MINUTE } from '../../job/duration.js';
import type { RecordMark } from '../../state/inbox.js';
import { isCovered } from '../../support/sequences.js';
import type { InputRecord } from '../services.js';

/** Arrival stamps in one shard run backwards by far less than this. */
const ARRIVAL_JITTER = 10 * MINUTE;

/** A Kinesis record being ingested. */
export interface Delivery {
  readonly record: InputRecord;
  readonly sequence: string;
  readonly arrival: number;
  /** Its arrival, raised to that of the record before. */
  readonly at: number;
}

/** For a record whose sequence number `last` covers. */
export function checkNotRemade(shard: string, arrival: number, last: RecordMark): void {
  if (arrival <= last[1] + ARRIVAL_JITTER) return;
  throw new Error(
    `${shard} has a new record with an old sequence number, so its stream must have been made again. ` +
      "Set a new stateVersion on the StreamJoin to start afresh from the new stream's first record",
  );
}

/** The records that come after `last`. */
export function newDeliveries(
  records: readonly InputRecord[],
  shard: string,
  last: RecordMark | undefined,
): Delivery[] {
  const deliveries: Delivery[] = [];
  let previous: string | undefined;
  let at = last?.[1] ?? -Infinity;
  for (const record of records) {
    const sequence = record.kinesis.sequenceNumber;
    const arrival = Math.round(record.kinesis.approximateArrivalTimestamp * 1000);
    if (isCovered(sequence, previous)) {
      throw new Error(
        `The records of ${shard} are not in order at ${sequence}. The event source mapping must use the ` +
          'standard iterator, not enhanced fan-out, and a parallelization factor of 1',
      );
    }
    previous = sequence;
    if (!isCovered(sequence, last?.[0]))
      deliveries.push({ record, sequence, arrival, at: (at = Math.max(at, arrival)) });
    else if (!record.fromFile) checkNotRemade(shard, arrival, last!);
  }
  return deliveries;
}
