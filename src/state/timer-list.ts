// The keys in memory that have a timer of one kind, in order of their first.
import type { Timer } from '../job/process.js';
import { Heap } from '../support/heap.js';
import type { KeyEntries } from './key-entries.js';
import { isBefore, type Place } from './pages.js';

/** A window's keys all come due together, so those of one place share a listing. */
interface Listing extends Place {
  state: KeyEntries | undefined;
  others: KeyEntries[] | undefined;
}

/** A key is never taken off the list. A listing that is out of date is dropped when it comes up. */
export class TimerList {
  /** How many keys it holds on to, counting those whose listings are out of date. */
  listed = 0;
  readonly #heap = new Heap<Listing>(isBefore);
  /** By slice. */
  #newest: Listing[] = [];

  constructor(private readonly kind: Timer['kind']) {}

  get first(): KeyEntries | undefined {
    for (let listing; (listing = this.#heap.first);) {
      const { state, time, others } = listing;
      if (state?.due(this.kind) === time) return state;
      this.listed--;
      if (!(listing.state = others?.pop())) this.#heap.dropFirst();
    }
    return undefined;
  }

  add(state: KeyEntries): void {
    const { slice } = state;
    const time = state.due(this.kind);
    this.listed++;
    const newest = this.#newest[slice];
    if (newest?.state && newest.time === time) (newest.others ??= []).push(state);
    else this.#heap.push((this.#newest[slice] = { time, slice, state, others: undefined }));
  }

  clear(): void {
    this.#heap.clear();
    this.#newest = [];
    this.listed = 0;
  }
}
