import type { Event } from './event.js';
import { type KeyState, storeEvent, storedEvent } from './key-state.js';

const ROW = 'row';

/** Which of two changes to a row stands. `next` is the one seen later. */
export function newerRow(current: Event | undefined, next: Event): Event {
  if (!current || current.time !== next.time) return current && current.time > next.time ? current : next;
  // Arrival stamps can run backwards inside a shard, where the order seen is exact.
  const [was, is] = [current.change!, next.change!];
  return was.shard === is.shard || is.arrival >= was.arrival ? next : current;
}

/** A delete is kept like any row, so that an older change cannot bring the row back. */
export function unlessDeleted(row: Event | undefined): Event | undefined {
  return row?.change?.deleted ? undefined : row;
}

export function readRow(state: KeyState, key: string, name = ROW): Event | undefined {
  const stored = state.get(name);
  return stored === undefined ? undefined : storedEvent(stored, 'right', key);
}

/** Returns whether the change is now the row. */
export function upsertRow(state: KeyState, change: Event, { name = ROW, expiresAt }: RowSlot = {}): boolean {
  if (newerRow(readRow(state, change.key, name), change) !== change) return false;
  state.set(name, storeEvent(change), expiresAt);
  return true;
}

interface RowSlot {
  name?: string;
  expiresAt?: number;
}
