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

const LOW_RANGE = 36 ** 5;
/** Half of what the six high digits can count, so that negative times come first. */
const HIGH_ZERO = 36 ** 6 / 2;

const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyz';
const PAIR_RANGE = 36 ** 2;
const PAIRS = [...DIGITS].flatMap((first) => [...DIGITS].map((second) => first + second));
/** The times whose high digits were last worked out. They change once in 17 hours. */
const era = { from: NaN, digits: '' };

/** Eleven characters that sort as the times do. It runs several times for each event, and `toString(36)` is slow. */
export function sortableTime(time: number): string {
  let low = time - era.from;
  if (!(low >= 0 && low < LOW_RANGE)) {
    low = ((time % LOW_RANGE) + LOW_RANGE) % LOW_RANGE;
    const digits = ((time - low) / LOW_RANGE + HIGH_ZERO).toString(36);
    // At the ends of time, the era's start may be too large to be exact.
    era.from = Number.isSafeInteger(time - low) ? time - low : NaN;
    era.digits = digits;
  }
  const middle = (low / PAIR_RANGE) | 0;
  return (
    era.digits +
    DIGITS[(middle / PAIR_RANGE) | 0] +
    PAIRS[middle % PAIR_RANGE] +
    PAIRS[(low | 0) % PAIR_RANGE]
  );
}

export function storeEvent({
  time,
  watermark = START,
  ref,
  change,
  payload,
}: Event & Partial<KeyedEvent>): string {
  // A ref needs no escaping. Joining makes one string, where `+` would keep every piece on the heap.
  return [`[${time},${watermark},"${ref}"${change ? `,${JSON.stringify(change)}` : ''}]`, payload].join('\n');
}

export function storedEvent(stored: string, side: Side, key: string): KeyedEvent {
  // JSON.parse would take several times as long, and intern the ref.
  const afterTime = stored.indexOf(',');
  const afterWatermark = stored.indexOf(',', afterTime + 1);
  const afterRef = stored.indexOf('"', afterWatermark + 2);
  const cut = stored.indexOf('\n', afterRef);
  return {
    side,
    key,
    time: Number(stored.slice(1, afterTime)),
    watermark: Number(stored.slice(afterTime + 1, afterWatermark)),
    ref: stored.slice(afterWatermark + 2, afterRef),
    change: cut > afterRef + 2 ? (JSON.parse(stored.slice(afterRef + 2, cut - 1)) ?? undefined) : undefined,
    payload: stored.slice(cut + 1),
  };
}

/** Whether an entry is an event that waits, for `status` to count. */
export const isKeptEvent = (name: string): boolean =>
  name.startsWith('left/') || name.startsWith('right/') || name.startsWith('held/');

/** Joined, since comparing a string that `+` has made first copies it, slowly. */
const timePrefix = (side: Side, time: number) => [side, sortableTime(clampTime(time))].join('/');

/** A window asks every key for the same stretch. */
function lastPrefixOf(side: Side): (time: number) => string {
  let [last, prefix] = [NaN, ''];
  return (time) => (time === last ? prefix : (prefix = timePrefix(side, (last = time))));
}

const boundsOf = (side: Side) => ({ from: lastPrefixOf(side), to: lastPrefixOf(side), end: `${side}0` });
const BOUNDS = { left: boundsOf('left'), right: boundsOf('right') };

export function keepEvent(state: KeyState, event: KeyedEvent, expiresAt?: number): void {
  state.append(timePrefix(event.side, event.time), storeEvent(event), expiresAt);
}

function entriesBetween(state: KeyState, side: Side, from: number, to: number) {
  return state.scan(BOUNDS[side].from(from), BOUNDS[side].to(to + 1));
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
  const [entry] = state.scan(timePrefix(side, from), BOUNDS[side].end, 1);
  return entry && storedEvent(entry[1], side, key);
}

export function dropEvents(state: KeyState, side: Side, from: number, to: number): void {
  // From the end, so that a long list is not shifted for each.
  for (const [name] of entriesBetween(state, side, from, to).reverse()) state.delete(name);
}
