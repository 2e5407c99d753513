// A sorted map of strings, laid out for a heap that holds a million of them. Each object costs memory, a cache
// miss and the collector's time, so an entry is three slots of a list and has no object of its own. A long list is
// cut into blocks, so that a change to a hot key does not shift all of its entries.
import { NEVER } from '../operators/event.js';
import { lowerBound } from '../support/lists.js';

export type StateEntry = readonly [name: string, value: string, expiresAt: number];

/** Names, values and expiries take turns. An entry that never expires has `undefined`, which takes no memory. */
type Block = (string | number | undefined)[];

const SLOTS = 3;
/** A list that grows takes room for 16 more, which most keys never use. So a short one is copied instead. */
const SHORT_BLOCK = 6 * SLOTS;
const HALF_BLOCK = 64 * SLOTS;

const expiryAt = (block: Block, at: number) => (block[at + 2] as number | undefined) ?? NEVER;
const entryAt = (block: Block, at: number): StateEntry => [
  block[at] as string,
  block[at + 1] as string,
  expiryAt(block, at),
];

/** The first slot whose name is not before `name`. Written out, since every use of state comes through here. */
function seek(block: Block, name: string): number {
  let low = 0;
  for (let high = block.length / SLOTS; low < high;) {
    const middle = (low + high) >>> 1;
    if ((block[middle * SLOTS] as string) < name) low = middle + 1;
    else high = middle;
  }
  return low * SLOTS;
}

const NO_ENTRIES: Block = [];

export class SortedEntries {
  #first = NO_ENTRIES;
  /** The blocks after the first, none of them empty. */
  #rest: Block[] | undefined;

  get isEmpty(): boolean {
    return this.#first.length === 0 && !this.#rest?.length;
  }

  /** A copy. */
  get entries(): StateEntry[] {
    const entries: StateEntry[] = [];
    this.forEach((name, value, expiresAt) => entries.push([name, value, expiresAt]));
    return entries;
  }

  forEach(visit: (name: string, value: string, expiresAt: number) => void): void {
    for (let index = 0, block; (block = this.#block(index)); index++) {
      for (let at = 0; at < block.length; at += SLOTS)
        visit(block[at] as string, block[at + 1] as string, expiryAt(block, at));
    }
  }

  find(name: string): StateEntry | undefined {
    const block = this.#block(this.#indexOf(name))!;
    const at = seek(block, name);
    return at < block.length && block[at] === name ? entryAt(block, at) : undefined;
  }

  /** The first name that is not before `name`. */
  protected nameFrom(name: string): string | undefined {
    const index = this.#indexOf(name);
    const block = this.#block(index)!;
    const at = seek(block, name);
    return (at < block.length ? block[at] : this.#block(index + 1)?.[0]) as string | undefined;
  }

  /** The last name that is before `name`. No entry may have `name` itself. */
  protected nameBefore(name: string): string | undefined {
    const block = this.#block(this.#indexOf(name))!;
    const at = seek(block, name);
    return at > 0 ? (block[at - SLOTS] as string) : undefined;
  }

  /** Up to `most` entries with `from <= name < to` that expire after `time`. */
  protected range(from: string, to: string, most: number, time: number): [string, string][] {
    const found: [string, string][] = [];
    for (let index = this.#indexOf(from), block; (block = this.#block(index)); index++) {
      for (let at = seek(block, from); at < block.length; at += SLOTS) {
        if ((block[at] as string) >= to) return found;
        if (expiryAt(block, at) <= time) continue;
        if (found.push([block[at] as string, block[at + 1] as string]) >= most) return found;
      }
    }
    return found;
  }

  /** Sets an entry or, with no value, removes it. Returns the value that was there. */
  protected put(name: string, value: string | undefined, expiresAt: number): string | undefined {
    const index = this.#indexOf(name);
    const block = this.#block(index)!;
    const at = seek(block, name);
    const old = at < block.length && block[at] === name ? (block[at + 1] as string) : undefined;
    const expiry = expiresAt === NEVER ? undefined : expiresAt;
    if (value === undefined) {
      if (old === undefined) return old;
      block.copyWithin(at, at + SLOTS).length -= SLOTS;
      if (index > 0 && block.length === 0) this.#rest!.splice(index - 1, 1);
    } else if (old !== undefined) {
      block[at + 1] = value;
      block[at + 2] = expiry;
    } else if (index === 0 && block.length < SHORT_BLOCK) {
      this.#first = block.toSpliced(at, 0, name, value, expiry);
    } else {
      block.splice(at, 0, name, value, expiry);
      if (block.length > 2 * HALF_BLOCK) (this.#rest ??= []).splice(index, 0, block.splice(HALF_BLOCK));
    }
    return old;
  }

  /** Keeps the entries that pass the test. */
  protected retain(test: (name: string, value: string, expiresAt: number) => boolean): void {
    for (let index = 0, block; (block = this.#block(index)); index++) {
      let kept = 0;
      for (let at = 0; at < block.length; at += SLOTS) {
        if (!test(block[at] as string, block[at + 1] as string, expiryAt(block, at))) continue;
        for (let slot = at; slot < at + SLOTS; slot++) block[kept++] = block[slot];
      }
      if (kept < block.length) block.length = kept;
    }
    this.#rest &&= this.#rest.filter(({ length }) => length > 0);
  }

  protected clear(): void {
    [this.#first, this.#rest] = [NO_ENTRIES, undefined];
  }

  #block(index: number): Block | undefined {
    return index === 0 ? this.#first : this.#rest?.[index - 1];
  }

  /** The last block that starts at or before `name`. */
  #indexOf(name: string): number {
    const rest = this.#rest;
    return rest ? lowerBound(rest, (block) => (block[0] as string) <= name) : 0;
  }
}
