import { NEVER, START } from '../../operators/event.js';
import type { KeyState } from '../../operators/key-state.js';
import { lowerBound } from '../../support/lists.js';

/** A null value marks a deletion, which hides the entry in older pages. */
export type StateEntry = readonly [name: string, value: string | null, expiresAt?: number];

/** Entries in order of name. */
export type Layer = readonly StateEntry[];

const seek = (layer: Layer, name: string) => lowerBound(layer, (entry) => entry[0] < name);

export const isLive = ([, value, expiresAt = NEVER]: StateEntry, time: number): boolean =>
  value !== null && expiresAt > time;

/** The newest entry for each name from `from` up to `to`. `layers` come oldest first. */
export function* merged(layers: readonly Layer[], from = '', to?: string): Iterable<StateEntry> {
  const cursors = layers.map((layer) => seek(layer, from));
  for (;;) {
    let next: StateEntry | undefined;
    for (let at = 0; at < layers.length; at++) {
      const entry = layers[at]![cursors[at]!];
      if (entry && (!next || entry[0] <= next[0])) next = entry;
    }
    if (!next || (to !== undefined && next[0] >= to)) return;
    for (let at = 0; at < layers.length; at++) if (layers[at]![cursors[at]!]?.[0] === next[0]) cursors[at]!++;
    yield next;
  }
}

/** A key's state: its recent entries, over pages that never change. */
export class PagedState implements KeyState {
  /** Entries that expire by this time are invisible. */
  time = START;
  #undo: (() => void)[] | undefined;
  readonly #layers: readonly Layer[];

  constructor(
    readonly pages: readonly Layer[],
    readonly recent: StateEntry[],
  ) {
    this.#layers = [...pages, recent];
  }

  /** State changes only in here. If `change` throws, it is left as it was. */
  atomically<T>(change: () => T): T {
    const undo: (() => void)[] = (this.#undo = []);
    try {
      return change();
    } catch (error) {
      for (const step of undo.reverse()) step();
      throw error;
    } finally {
      this.#undo = undefined;
    }
  }

  get(name: string): string | undefined {
    for (let at = this.#layers.length - 1; at >= 0; at--) {
      const layer = this.#layers[at]!;
      const entry = layer[seek(layer, name)];
      if (entry?.[0] === name) return isLive(entry, this.time) ? entry[1]! : undefined;
    }
    return undefined;
  }

  set(name: string, value: string, expiresAt = NEVER): void {
    this.#write(expiresAt === NEVER ? [name, value] : [name, value, expiresAt]);
  }

  delete(name: string): void {
    if (this.get(name) !== undefined) this.#write([name, null]);
  }

  *scan(from: string, to: string): Iterable<[string, string]> {
    for (const entry of merged(this.#layers, from, to))
      if (isLive(entry, this.time)) yield [entry[0], entry[1]!];
  }

  #write(entry: StateEntry): void {
    if (!this.#undo) throw new Error('State and timers can be changed only until the handler returns');
    const at = seek(this.recent, entry[0]);
    const replaced = this.recent.splice(at, this.recent[at]?.[0] === entry[0] ? 1 : 0, entry);
    this.#undo.push(() => this.recent.splice(at, 1, ...replaced));
  }
}
