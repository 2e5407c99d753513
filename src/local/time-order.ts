// Puts a whole file's records in order of time, so that how it was sorted makes no difference.
import { compare } from '../support/lists.js';
import type { FileRecord } from './file-records.js';

const isSnapshot = ({ events }: FileRecord) => events.some((event) => event.isSnapshot);

/** By time, then by a change feed's rank, then as in the file. */
export function sortedByTime(records: readonly FileRecord[]): FileRecord[] {
  // A record with no time stays behind the one before it.
  let last = -Infinity;
  const placed = records.map((record) => {
    const rank = isSnapshot(record) ? '' : (record.events[0]?.rank ?? '');
    return { record, time: (last = record.time ?? last), rank };
  });
  // A snapshot's time is when it was read, and the changes that follow it may be older.
  let least = Infinity;
  for (const place of placed.toReversed()) {
    if (place.record.time === undefined) continue;
    least = Math.min(least, place.time);
    if (least === place.time || !isSnapshot(place.record)) continue;
    place.time = least;
    place.record = { ...place.record, time: least };
  }
  return placed
    .sort((a, b) => compare(a.time, b.time) || compare(a.rank, b.rank))
    .map(({ record }) => record);
}
