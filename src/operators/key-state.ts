import type { Side } from '../job/plan.js';
import type { Event } from './event.js';

/** One key's state: a sorted map of strings. Everything keyed is built on it. */
export interface KeyState {
  get(name: string): string | undefined;
  /** The entry is invisible from `expiresAt` on, in the operator's own kind of time. */
  set(name: string, value: string, expiresAt?: number): void;
  delete(name: string): void;
  /** Entries with `from <= name < to`, in order. The state must not change meanwhile. */
  scan(from: string, to: string): Iterable<[name: string, value: string]>;
}

/** Entries whose name starts with `prefix`, which must end in `/`. */
export function under(state: KeyState, prefix: string): Iterable<[name: string, value: string]> {
  return state.scan(prefix, `${prefix.slice(0, -1)}0`);
}

const TIME_DIGITS = 11;
const TIME_RANGE = 36n ** BigInt(TIME_DIGITS);

/** Text of a fixed length that sorts as the times do, negative ones too. */
export function sortableTime(time: number): string {
  return (BigInt(time) + TIME_RANGE / 2n).toString(36);
}

export function storeEvent({ time, watermark, ref, change, payload }: Event): string {
  return `${JSON.stringify([time, watermark, ref, change])}\n${payload}`;
}

export function storedEvent(stored: string, side: Side, key: string): Event {
  const cut = stored.indexOf('\n');
  const [time, watermark, ref, change] = JSON.parse(stored.slice(0, cut));
  return { side, key, time, watermark, ref, change: change ?? undefined, payload: stored.slice(cut + 1) };
}
