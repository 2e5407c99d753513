// The keys of one step that a group holds in memory. Commits and snapshots make them durable, so a key
// that is not here is whole in its cell, or in pages.
import type { Timer } from '../job/process.js';
import { NEVER } from '../operators/event.js';
import { TIMER_KINDS } from '../operators/timers.js';
import { Heap } from '../support/heap.js';
import { KeyEntries, NO_CELL, type StateEntry } from './key-entries.js';

interface Listed {
  readonly time: number;
  /** The state's own, copied so that sorting need not reach into it. */
  readonly slice: number;
  readonly state: KeyEntries;
}

const isBefore = (a: Listed, b: Listed) => a.time < b.time || (a.time === b.time && a.slice < b.slice);

export class ResidentKeys {
  bytes = 0;
  /** The wall clock, for marking changes. */
  now = 0;
  readonly states = new Map<string, KeyEntries>();
  /** What the next commit must carry. */
  unlogged: KeyEntries[] = [];
  evicted: string[] = [];
  /** Each key is listed under its first timer. Listings that are out of date are dropped as they come up. */
  readonly #timers = { event: new Heap(isBefore), processing: new Heap(isBefore) };

  /** The key's state, which starts empty. */
  open(key: string): KeyEntries {
    return this.states.get(key) ?? this.add(key, []);
  }

  /** Brings a key into memory. */
  add(key: string, entries: StateEntry[], stored = NO_CELL): KeyEntries {
    const state = this.restore(key, entries);
    state.stored = stored;
    state.usedAt = this.now;
    state.unlogged = 'all';
    this.unlogged.push(state);
    return state;
  }

  /** Sets a key as a commit or a snapshot has it. */
  restore(key: string, entries: StateEntry[]): KeyEntries {
    this.drop(key);
    const state = new KeyEntries(key, entries, this);
    this.states.set(key, state);
    this.bytes += state.bytes;
    if (entries.length > 0) this.listTimers(state);
    return state;
  }

  changed(state: KeyEntries): void {
    state.changedAt ||= this.now;
    this.log(state);
  }

  log(state: KeyEntries): void {
    if (state.unlogged) return;
    state.unlogged = [];
    this.unlogged.push(state);
  }

  evict(key: string): void {
    this.drop(key);
    this.evicted.push(key);
  }

  /** For a key whose going no commit need mention. */
  drop(key: string): void {
    const state = this.states.get(key);
    if (!state) return;
    this.states.delete(key);
    this.bytes -= state.bytes;
    state.due.event = state.due.processing = NEVER;
    state.unlogged = undefined;
  }

  /** Call after anything that may have changed the key's timers. */
  listTimers(state: KeyEntries): void {
    state.findTimers(this.#list);
  }

  /** The key with the first timer of a kind. */
  firstDue(kind: Timer['kind']): KeyEntries | undefined {
    const heap = this.#timers[kind];
    while (heap.first && heap.first.state.due[kind] !== heap.first.time) heap.dropFirst();
    return heap.first?.state;
  }

  /** Frees the listings that are out of date, which hold on to their keys' state. */
  relistTimers(): void {
    for (const kind of TIMER_KINDS) {
      if (this.#timers[kind].size === 0) continue;
      this.#timers[kind].clear();
      for (const state of this.states.values()) if (state.due[kind] !== NEVER) this.#list(state, kind);
    }
  }

  readonly #list = (state: KeyEntries, kind: Timer['kind']): void => {
    this.#timers[kind].push({ time: state.due[kind], slice: state.slice, state });
  };
}
