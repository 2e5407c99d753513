// The rows of a table that `latest()` reads: a cell for each, cached by its readers. A short log names the
// keys that have changed, so one read shows which cached rows are out of date.
import { LRUCache } from 'lru-cache';
import { DAY, HOUR } from '../job/duration.js';
import { visibleKey } from '../job/key.js';
import { type Event, NEVER } from '../operators/event.js';
import { storedEvent, storeEvent } from '../operators/key-state.js';
import type { RowStore } from '../operators/operator.js';
import { applyChange, ROW } from '../operators/rows.js';
import { withQuickCopies } from '../operators/user-code.js';
import { backOff, inParallel } from '../support/concurrency.js';
import { chunksOf, groupBy } from '../support/lists.js';
import { type Cell, cellContent, type Cells } from './cells.js';
import { Document } from './document.js';
import { jsonBody, jsonOf } from './item.js';
import { keyHash } from './key-hash.js';
import type { Store } from './store.js';

const ROW_OVERHEAD_BYTES = 400;
const WRITES_AT_ONCE = 32;
const KEYS_AT_ONCE = 2000;
/** A reader that has been away for longer, or is further behind than this, empties its cache instead. */
const LOG_TRUSTED_FOR = HOUR;
const MOST_CHANGES_READ = 500;

interface CachedRow {
  readonly key: string;
  readonly row: Event | undefined;
}

function rowIn(key: string, cell: Cell | undefined): Event | undefined {
  const stored = cell?.entries.find(([name]) => name === ROW)?.[1];
  return stored === undefined ? undefined : storedEvent(stored, 'right', key);
}

export class Rows implements RowStore {
  /** By the key's hash, which is what the log holds. Keys that share one take turns. */
  readonly #cache: LRUCache<number, CachedRow>;
  readonly #logPk: string;
  /** The cache takes in every change before this position. */
  #next = 0;
  #checkedAt = -Infinity;
  #isChecked = false;

  constructor(
    private readonly store: Store,
    private readonly cells: Cells,
    name: string,
    private readonly prefix: string,
    cacheBytes: number,
  ) {
    this.#logPk = `changes#${name}`;
    this.#cache = new LRUCache({
      maxSize: Math.ceil(cacheBytes),
      sizeCalculation: ({ key, row }) => key.length + 3 * (row?.payload.length ?? 0) + ROW_OVERHEAD_BYTES,
    });
  }

  /** The next `get` sees every change that has been applied by now. */
  expire(): void {
    this.#isChecked = false;
  }

  async get(keys: readonly string[]): Promise<Map<string, Event | undefined>> {
    if (!this.#isChecked) await this.#dropChanged();
    const found = new Map<string, Event | undefined>();
    const missing: string[] = [];
    for (const key of keys) {
      if (found.has(key) || visibleKey(key) === null) continue;
      const cached = this.#cache.get(keyHash(key));
      found.set(key, cached?.row);
      if (cached?.key !== key) missing.push(key);
    }
    const cells = await this.cells.read(this.prefix, missing);
    for (const key of missing) {
      const stored = rowIn(key, cells.get(key));
      const row = stored && withQuickCopies(stored);
      this.#cache.set(keyHash(key), { key, row });
      found.set(key, row);
    }
    return found;
  }

  async apply(changes: readonly Event[]): Promise<void> {
    const byKey = groupBy(changes, ({ key }) => key);
    for (const keys of chunksOf([...byKey.keys()], KEYS_AT_ONCE)) {
      const cells = await this.cells.read(this.prefix, keys);
      await inParallel(keys, WRITES_AT_ONCE, (key) => this.#write(key, cells.get(key), byKey.get(key)!));
      // Even if nothing was left to write, since the attempt that wrote it may not have got this far.
      await this.#announce(keys);
    }
    this.expire();
  }

  async #write(key: string, cell: Cell | undefined, changes: readonly Event[]): Promise<void> {
    for (let attempt = 0; ; attempt++) {
      const current = rowIn(key, cell);
      const row = changes.reduce<Event | undefined>(applyChange, current)!;
      if (row === current) return;
      if (await this.cells.replace(this.prefix, key, cell, cellContent([[ROW, storeEvent(row), NEVER]])))
        return;
      await backOff(this.store.clock, attempt, 'other shards keep changing one row');
      cell = (await this.cells.read(this.prefix, [key])).get(key);
    }
  }

  async #announce(keys: readonly string[]): Promise<void> {
    const { clock } = this.store;
    const body = jsonBody(keys.map(keyHash));
    // The condition leaves no gaps, so a reader that has seen one position has seen all before it.
    for (let attempt = 0; ; attempt++) {
      const item = { pk: this.#logPk, sk: await this.#end(), expiresAt: clock.now() + DAY, ...body };
      if (await this.store.putOver(undefined, item)) return;
      await backOff(clock, attempt, 'other shards keep changing one table');
    }
  }

  async #end(): Promise<number> {
    const last = await this.store.last(this.#logPk);
    const now = this.store.clock.now();
    if (last && last.expiresAt! > now + HOUR) return Number(last.sk) + 1;
    // TTL is emptying the log. The clock gives a position above every one that was used, and rivals agree on it.
    const start = new Document(this.store, `start#${this.#logPk}`, 0);
    return (await start.update((at) => (at > now - HOUR ? at : Math.floor(now)))).value;
  }

  async #dropChanged(): Promise<void> {
    const now = this.store.clock.now();
    const query = { pk: this.#logPk, from: this.#next, limit: MOST_CHANGES_READ };
    const changes = now - this.#checkedAt < LOG_TRUSTED_FOR ? await this.store.list(query) : undefined;
    if (changes?.isAll) {
      for (const item of changes.items) for (const hash of jsonOf<number[]>(item)) this.#cache.delete(hash);
      if (changes.items.length > 0) this.#next = Number(changes.items.at(-1)!.sk) + 1;
    } else {
      this.#cache.clear();
      this.#next = Number((await this.store.last(this.#logPk))?.sk ?? -1) + 1;
    }
    this.#checkedAt = now;
    this.#isChecked = true;
  }
}
