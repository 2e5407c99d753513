// One key's state, and how events are kept in it.
import type { Side } from '../job/plan.js';
import { clampTime, type Event, type KeyedEvent, START } from './event.js';

/** A sorted map of strings. Everything keyed is built on it. */
export interface KeyState {
  get(name: string): string | undefined;
  /** The entry is invisible from `expiresAt` on, in the operator's own kind of time. */
  set(name: string, value: string, expiresAt?: number): void;
  /** Sets an entry under `prefix`, after those that are there. */
  append(prefix: string, value: string, expiresAt?: number): void;
  delete(name: string): void;
  /** Up to `most` entries with `from <= name < to`, in order. */
  scan(from: string, to: string, most?: number): [name: string, value: string][];
  /** If `change` throws, the state is left as it was. */
  atomically(change: () => void): void;
}

/** Entries whose name starts with `prefix`, which must end in `/`. */
export function under(state: KeyState, prefix: string, most?: number): [name: string, value: string][] {
  return state.scan(prefix, `${prefix.slice(0, -1)}0`, most);
}

const LOW_DIGITS = 5;
const LOW_RANGE = 36 ** LOW_DIGITS;
/** Half of what the six high digits can count, so that negative times come first. */
const HIGH_ZERO = 36 ** 6 / 2;

/** Eleven characters that sort as the times do. */
export function sortableTime(time: number): string {
  const low = ((time % LOW_RANGE) + LOW_RANGE) % LOW_RANGE;
  const high = (time - low) / LOW_RANGE + HIGH_ZERO;
  return high.toString(36) + low.toString(36).padStart(LOW_DIGITS, '0');
}

export function storeEvent({
  time,
  watermark = START,
  ref,
  change,
  payload,
}: Event & Partial<KeyedEvent>): string {
  // A ref needs no escaping.
  return `[${time},${watermark},"${ref}"${change ? `,${JSON.stringify(change)}` : ''}]\n${payload}`;
}

export function storedEvent(stored: string, side: Side, key: string): KeyedEvent {
  const cut = stored.indexOf('\n');
  const [time, watermark, ref, change] = JSON.parse(stored.slice(0, cut));
  return { side, key, time, watermark, ref, change: change ?? undefined, payload: stored.slice(cut + 1) };
}

/** Whether an entry is an event that waits, for `status` to count. */
export const isKeptEvent = (name: string): boolean => /^(left|right|held)\//.test(name);

const timePrefix = (side: Side, time: number) => `${side}/${sortableTime(clampTime(time))}`;

export function keepEvent(state: KeyState, event: KeyedEvent, expiresAt?: number): void {
  state.append(timePrefix(event.side, event.time), storeEvent(event), expiresAt);
}

function entriesBetween(state: KeyState, side: Side, from: number, to: number) {
  return state.scan(timePrefix(side, from), timePrefix(side, to + 1));
}

interface OfKey {
  readonly key: string;
  readonly state: KeyState;
}

/** In time order, then arrival order. Both ends are included. */
export function eventsBetween({ key, state }: OfKey, side: Side, from: number, to: number): KeyedEvent[] {
  return entriesBetween(state, side, from, to).map(([, stored]) => storedEvent(stored, side, key));
}

export function firstEventFrom({ key, state }: OfKey, side: Side, from: number): KeyedEvent | undefined {
  const [entry] = state.scan(timePrefix(side, from), `${side}0`, 1);
  return entry && storedEvent(entry[1], side, key);
}

export function dropEvents(state: KeyState, side: Side, from: number, to: number): void {
  // From the end, so that a long list is not shifted for each.
  for (const [name] of entriesBetween(state, side, from, to).reverse()) state.delete(name);
}
