import type { Timer } from '../job/process.js';
import { NEVER, START } from '../operators/event.js';
import type { KeyState } from '../operators/key-state.js';
import { firstTimer, TIMER_KINDS, TIMERS } from '../operators/timers.js';
import { sliceOf } from './key-hash.js';

export type StateEntry = readonly [name: string, value: string, expiresAt: number];

/** What the heap spends on an entry and on a key, beside their text. */
const ENTRY_BYTES = 140;
const KEY_BYTES = 400;
/** A list that grows takes room for 16 more, which most keys never use. So a short one is copied instead. */
const FEW_ENTRIES = 6;

/** What `stored` is when the key has no cell, and when a write to its cell may or may not have landed. */
export const NO_CELL = '';
export const UNKNOWN_CELL = '?';

const bytesOf = (entry: StateEntry | undefined) =>
  entry ? entry[0].length + entry[1].length + ENTRY_BYTES : 0;

/** One key's state in memory, and what the next commit and its cell lack of it. */
export class KeyEntries implements KeyState {
  /** Entries that expire by this time are invisible. */
  time = START;
  bytes: number;
  /** A digest of what its cell holds. */
  stored = NO_CELL;
  /** By the wall clock: when it was last used, and first changed since its cell was written, or 0. */
  usedAt = 0;
  changedAt = 0;
  /** The names that the next commit must carry, or all of them. */
  unlogged: string[] | 'all' | undefined;
  /** The times of its first timers, as of the last `findTimers`. */
  readonly due: Record<Timer['kind'], number> = { event: NEVER, processing: NEVER };
  readonly slice: number;
  #entries: StateEntry[];
  #firstExpiry = START;
  #timersChanged: boolean;
  #undo: [name: string, entry: StateEntry | undefined][] | undefined;

  /** `entries` are in order of name. */
  constructor(
    readonly key: string,
    entries: StateEntry[],
    private readonly owner: { bytes: number; changed(state: KeyEntries): void },
  ) {
    this.#entries = entries;
    this.#timersChanged = entries.length > 0;
    this.slice = sliceOf(key);
    this.bytes = entries.reduce((sum, entry) => sum + bytesOf(entry), KEY_BYTES + key.length);
  }

  /** Expired ones too. */
  get entries(): readonly StateEntry[] {
    return this.#entries;
  }

  find(name: string): StateEntry | undefined {
    const entry = this.#entries[this.#seek(name)];
    return entry?.[0] === name ? entry : undefined;
  }

  get(name: string): string | undefined {
    const entry = this.find(name);
    return entry && entry[2] > this.time ? entry[1] : undefined;
  }

  set(name: string, value: string, expiresAt = NEVER): void {
    this.#change(name, [name, value, expiresAt]);
  }

  append(prefix: string, value: string, expiresAt?: number): void {
    const first = this.#seek(prefix);
    let count = this.#entries[first]?.[0].startsWith(prefix) ? this.#seek(`${prefix}~`) - first : 0;
    if (count === 0) return this.set(prefix, value, expiresAt);
    const nameOf = () => prefix + count.toString(36).padStart(5, '0');
    while (this.find(nameOf())) count++;
    this.set(nameOf(), value, expiresAt);
  }

  delete(name: string): void {
    this.#change(name, undefined);
  }

  scan(from: string, to: string, most = Infinity): [string, string][] {
    const found: [string, string][] = [];
    for (let at = this.#seek(from); at < this.#entries.length && found.length < most; at++) {
      const entry = this.#entries[at]!;
      if (entry[0] >= to) break;
      if (entry[2] > this.time) found.push([entry[0], entry[1]]);
    }
    return found;
  }

  atomically(change: () => void): void {
    const undo = (this.#undo = [] as [string, StateEntry | undefined][]);
    try {
      change();
    } catch (error) {
      for (const [name, entry] of undo.reverse()) this.restore(name, entry);
      throw error;
    } finally {
      this.#undo = undefined;
    }
  }

  /** Sets or removes an entry, with no note that it has changed. Returns the one that was there. */
  restore(name: string, entry: StateEntry | undefined): StateEntry | undefined {
    const entries = this.#entries;
    const at = this.#seek(name);
    const old = entries[at]?.[0] === name ? entries[at] : undefined;
    if (!entry) entries.splice(at, old ? 1 : 0);
    else if (old) entries[at] = entry;
    else if (entries.length < FEW_ENTRIES) this.#entries = entries.toSpliced(at, 0, entry);
    else if (at === entries.length) entries.push(entry);
    else entries.splice(at, 0, entry);
    this.#grow(bytesOf(entry) - bytesOf(old));
    if (entry && entry[2] < this.#firstExpiry) this.#firstExpiry = entry[2];
    if (name.startsWith(TIMERS)) this.#timersChanged = true;
    return old;
  }

  /** Frees what has expired. No commit need say so, since it was invisible. */
  prune(time: number): void {
    if (this.#firstExpiry > time) return;
    this.#firstExpiry = NEVER;
    this.#entries = this.#entries.filter((entry) => {
      if (entry[2] <= time) this.#grow(-bytesOf(entry));
      else this.#firstExpiry = Math.min(this.#firstExpiry, entry[2]);
      return entry[2] > time;
    });
  }

  /** Brings `due` up to date, and calls `onMoved` for each kind whose first timer is another. */
  findTimers(onMoved: (state: KeyEntries, kind: Timer['kind']) => void): void {
    if (!this.#timersChanged) return;
    this.#timersChanged = false;
    for (const kind of TIMER_KINDS) {
      const due = firstTimer(this, kind)?.time ?? NEVER;
      if (due === this.due[kind]) continue;
      this.due[kind] = due;
      if (due !== NEVER) onMoved(this, kind);
    }
  }

  #change(name: string, entry: StateEntry | undefined): void {
    const old = this.restore(name, entry);
    if (!old && !entry) return;
    this.#undo?.push([name, old]);
    this.owner.changed(this);
    if (this.unlogged !== 'all') this.unlogged!.push(name);
  }

  #grow(bytes: number): void {
    this.bytes += bytes;
    this.owner.bytes += bytes;
  }

  /** Written out, since every use of state comes through here. */
  #seek(name: string): number {
    const entries = this.#entries;
    let low = 0;
    for (let high = entries.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (entries[middle]![0] < name) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
