// The keys of one step that a group holds in memory. Commits and snapshots make them durable, so a key
// that is not here is whole in its cell, or in pages.
import type { Timer } from '../job/process.js';
import { NEVER, START } from '../operators/event.js';
import { TIMER_KINDS } from '../operators/timers.js';
import { KeyEntries, type KeyOwner, NO_CELL } from './key-entries.js';
import type { StateEntry } from './sorted-entries.js';
import { TimerList } from './timer-list.js';

export class ResidentKeys implements KeyOwner {
  bytes = 0;
  /** The wall clock in seconds, for marking changes. */
  now = 0;
  /** Set it before working on a key. */
  time = START;
  undo: KeyOwner['undo'];
  readonly states = new Map<string, KeyEntries>();
  /** What the next commit must carry. */
  unlogged: KeyEntries[] = [];
  evicted: string[] = [];
  readonly #timers = { event: new TimerList('event'), processing: new TimerList('processing') };

  /** The key's state, which starts empty. */
  open(key: string): KeyEntries {
    return this.states.get(key) ?? this.add(key);
  }

  /** Brings in a key that is not in memory. */
  add(key: string, entries?: readonly StateEntry[], stored = NO_CELL): KeyEntries {
    const state = this.restore(key);
    state.stored = stored;
    state.usedAt = this.now;
    state.unlogged = 'all';
    this.unlogged.push(state);
    if (!entries) return state;
    for (const [name, value, expiresAt] of entries) state.restore(name, value, expiresAt);
    this.listTimers(state);
    return state;
  }

  /** Makes a key that is not in memory, for a commit or a snapshot to fill. */
  restore(key: string): KeyEntries {
    const state = new KeyEntries(key, this);
    this.states.set(key, state);
    this.bytes += state.bytes;
    return state;
  }

  changed(state: KeyEntries, name?: string): void {
    state.changedAt ||= this.now;
    this.log(state, name);
  }

  log(state: KeyEntries, name?: string): void {
    const { unlogged } = state;
    if (!unlogged) {
      state.unlogged = name === undefined ? [] : [name];
      this.unlogged.push(state);
    } else if (unlogged !== 'all' && name !== undefined && name !== unlogged.at(-1)) unlogged.push(name);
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
    state.forget();
  }

  /** Call after anything that may have changed the key's timers. */
  listTimers(state: KeyEntries): void {
    if (state.findTimers('event')) this.#timers.event.add(state);
    if (state.findTimers('processing')) this.#timers.processing.add(state);
  }

  /** The key with the first timer of a kind. */
  firstDue(kind: Timer['kind']): KeyEntries | undefined {
    return this.#timers[kind].first;
  }

  /** Frees the listings that are out of date, if there are many. */
  relistTimers(): void {
    for (const kind of TIMER_KINDS) {
      const timers = this.#timers[kind];
      if (timers.listed <= 1.5 * this.states.size) continue;
      timers.clear();
      for (const state of this.states.values()) if (state.due(kind) !== NEVER) timers.add(state);
    }
  }
}
