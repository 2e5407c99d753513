import type { Timer } from '../job/process.js';
import { NEVER } from '../operators/event.js';
import type { KeyState } from '../operators/key-state.js';
import { firstTimer, kindOfTimer } from '../operators/timers.js';
import { sliceOf } from './key-hash.js';
import { SortedEntries, type StateEntry } from './sorted-entries.js';

/** What the heap spends on an entry and on a key, beside their text. */
const ENTRY_BYTES = 70;
const KEY_BYTES = 250;

/** What `stored` is when the key has no cell, and when a write to its cell may or may not have landed. */
export const NO_CELL = '';
export const UNKNOWN_CELL = '?';

const TIMER_BITS = { event: 1, processing: 2 };

const bytesOf = (name: string, value: string | undefined) =>
  value === undefined ? 0 : name.length + value.length + ENTRY_BYTES;

/** What the keys of a step share. One of them is worked on at a time. */
export interface KeyOwner {
  bytes: number;
  /** Entries that expire by this time are invisible. */
  readonly time: number;
  undo: [name: string, entry: StateEntry | undefined][] | undefined;
  changed(state: KeyEntries, name: string): void;
}

/** One key's state in memory, and what the next commit and its cell lack of it. */
export class KeyEntries extends SortedEntries implements KeyState {
  bytes: number;
  /** A digest of what its cell holds. */
  stored = NO_CELL;
  /** In the wall clock's seconds: when it was last used, and first changed since its cell was written, or 0. */
  usedAt = 0;
  changedAt = 0;
  /** The names that the next commit must carry, or all of them. */
  unlogged: string[] | 'all' | undefined;
  readonly slice: number;
  // A time takes an object of its own, so these are unset where they would be `NEVER`.
  #eventDue: number | undefined;
  #processingDue: number | undefined;
  #firstExpiry: number | undefined;
  #changedTimers = 0;

  constructor(
    readonly key: string,
    private readonly owner: KeyOwner,
  ) {
    super();
    this.slice = sliceOf(key);
    this.bytes = KEY_BYTES + key.length;
  }

  /** The time of its first timer of a kind, as of the last `findTimers`. */
  due(kind: Timer['kind']): number {
    return (kind === 'event' ? this.#eventDue : this.#processingDue) ?? NEVER;
  }

  get hasTimers(): boolean {
    return (this.#eventDue ?? this.#processingDue) !== undefined;
  }

  get mayExpire(): boolean {
    return this.#firstExpiry !== undefined;
  }

  get(name: string): string | undefined {
    const entry = this.find(name);
    return entry && entry[2] > this.owner.time ? entry[1] : undefined;
  }

  set(name: string, value: string, expiresAt = NEVER): void {
    this.#change(name, value, expiresAt);
  }

  append(prefix: string, value: string, expiresAt?: number): void {
    if (!this.nameFrom(prefix)?.startsWith(prefix)) return this.set(prefix, value, expiresAt);
    const last = Number.parseInt(this.nameBefore(`${prefix}~`)!.slice(prefix.length) || '0', 36);
    this.set(prefix + (last + 1).toString(36).padStart(5, '0'), value, expiresAt);
  }

  delete(name: string): void {
    this.#change(name, undefined, NEVER);
  }

  scan(from: string, to: string, most = Infinity): [string, string][] {
    return this.range(from, to, most, this.owner.time);
  }

  atomically(change: () => void): void {
    const undo: KeyOwner['undo'] = (this.owner.undo = []);
    try {
      change();
    } catch (error) {
      for (const [name, entry] of undo.reverse()) this.restore(name, entry?.[1], entry?.[2]);
      throw error;
    } finally {
      this.owner.undo = undefined;
    }
  }

  /** Sets or removes an entry, with no note that it has changed. False if there was nothing to remove. */
  restore(name: string, value: string | undefined, expiresAt = NEVER): boolean {
    const old = this.put(name, value, expiresAt);
    if (old === undefined && value === undefined) return false;
    this.#grow(bytesOf(name, value) - bytesOf(name, old));
    this.#noteExpiry(expiresAt);
    const kind = kindOfTimer(name);
    if (kind) this.#changedTimers |= TIMER_BITS[kind];
    return true;
  }

  /** Frees what has expired. No commit need say so, since it was invisible. */
  prune(time: number): void {
    if ((this.#firstExpiry ?? NEVER) > time) return;
    this.#firstExpiry = undefined;
    this.retain((name, value, expiresAt) => {
      if (expiresAt <= time) this.#grow(-bytesOf(name, value));
      else this.#noteExpiry(expiresAt);
      return expiresAt > time;
    });
  }

  /** Brings `due` up to date for a kind. Returns whether its first timer is now another. */
  findTimers(kind: Timer['kind']): boolean {
    if (!(this.#changedTimers & TIMER_BITS[kind])) return false;
    this.#changedTimers ^= TIMER_BITS[kind];
    const due = firstTimer(this, kind)?.time;
    if ((due ?? NEVER) === this.due(kind)) return false;
    if (kind === 'event') this.#eventDue = due;
    else this.#processingDue = due;
    return due !== undefined;
  }

  /** It has left memory. Listings of its timers may hold on to it for a while, so it lets go of its entries. */
  forget(): void {
    this.#eventDue = this.#processingDue = this.unlogged = undefined;
    this.clear();
  }

  #change(name: string, value: string | undefined, expiresAt: number): void {
    this.owner.undo?.push([name, this.find(name)]);
    if (this.restore(name, value, expiresAt)) this.owner.changed(this, name);
  }

  #noteExpiry(expiresAt: number): void {
    if (expiresAt < (this.#firstExpiry ?? NEVER)) this.#firstExpiry = expiresAt;
  }

  #grow(bytes: number): void {
    this.bytes += bytes;
    this.owner.bytes += bytes;
  }
}
