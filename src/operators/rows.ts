// Which of a row's changes stands. Lookups, as-of joins and broadcasts all go by this.
import { deserialize, serialize } from '../formats/payload.js';
import { HOUR, SECOND } from '../job/duration.js';
import { compareSequences } from '../support/sequences.js';
import type { Change, Event } from './event.js';
import { type KeyState, storedEvent, storeEvent } from './key-state.js';

/** How long steps with no reach of their own remember an `id`, in processing time. */
export const REPEATS_WITHIN = HOUR;

/** A producer's clock may be this far ahead of Kinesis's before its events count as stamped in the future. */
export const CLOCK_TOLERANCE = 5 * SECOND;

export const isFuture = (time: number, arrival: number): boolean => time > arrival + CLOCK_TOLERANCE;

export const ROW = 'row';
const MOST_SEEN = 20;

/** `next` is the one seen later. Arrival stamps can run backwards inside a shard, where places are exact. */
function arrivedLater(current: Change, next: Change): boolean {
  if (current.shard !== next.shard) return next.arrival >= current.arrival;
  if (!current.place || !next.place) return true;
  return (compareSequences(next.place[0], current.place[0]) || next.place[1] - current.place[1]) > 0;
}

function beats(next: Event, current: Event): boolean {
  const [was, is] = [current.change!, next.change!];
  if (next.mayRepeat && was.seen?.some(([ref, at]) => ref === next.ref && is.arrival < at + REPEATS_WITHIN)) {
    return false;
  }
  if (is.isSnapshot && next.time <= (was.snapshotAt ?? -Infinity)) return false;
  const isLater = arrivedLater(was, is);
  const [first, second] = isLater ? [was, is] : [is, was];
  // The times of these say nothing of their order among the changes that follow them.
  if (first.isFuture || (first.isSnapshot && !second.isSnapshot)) return isLater;
  if (next.time !== current.time) return next.time > current.time;
  if (was.rank !== undefined && is.rank !== undefined && was.rank !== is.rank) return is.rank > was.rank;
  return isLater;
}

function withUnchangedColumns({ payload, change }: Event, current: Event | undefined): string {
  if (!change!.unchanged || !unlessDeleted(current)) return payload;
  const [row, old] = [payload, current!.payload].map(deserialize) as Record<string, unknown>[];
  for (const column of change!.unchanged) if (Object.hasOwn(old!, column)) row![column] = old![column];
  return serialize(row);
}

/** The row once `next` is applied: `current` itself, if that stands. */
export function applyChange(current: Event | undefined, next: Event): Event {
  if (current && !beats(next, current)) return current;
  const { key, time, ref, mayRepeat } = next;
  const { arrival } = next.change!;
  const earlier = current?.change!.seen?.filter(([, at]) => arrival < at + REPEATS_WITHIN) ?? [];
  const seen = (mayRepeat ? [...earlier, [ref, arrival] as const] : earlier).slice(-MOST_SEEN);
  const snapshot = (current?.change!.isSnapshot ? current.time : current?.change!.snapshotAt) ?? -Infinity;
  const change = {
    ...next.change!,
    unchanged: undefined,
    snapshotAt: snapshot >= time ? snapshot : undefined,
    seen: seen.length > 0 ? seen : undefined,
  };
  return { key, time, ref, change, payload: withUnchangedColumns(next, current) };
}

/** A delete is kept like any row, so that an older change cannot bring the row back. */
export function unlessDeleted<T extends Event>(row: T | undefined): T | undefined {
  return row?.change?.deleted ? undefined : row;
}

export function readRow(state: KeyState, key: string, name = ROW): Event | undefined {
  const stored = state.get(name);
  return stored === undefined ? undefined : storedEvent(stored, 'right', key);
}

/** For a row that is kept in a key's state. Returns it if the change now stands. */
export function changeRow(state: KeyState, change: Event, name = ROW, expiresAt?: number): Event | undefined {
  const current = readRow(state, change.key, name);
  const row = applyChange(current, change);
  if (row === current) return undefined;
  state.set(name, storeEvent(row), expiresAt);
  return row;
}
