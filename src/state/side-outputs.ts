import type { Clock } from '../support/clock.js';
import { type BlobRef, deleteBlobs, readBlob, writeBlob } from './blobs.js';
import { Document } from './document.js';
import { ITEM_BYTES } from './item.js';
import { compress, expand } from './packing.js';
import type { Table } from './storage.js';
import { Store } from './store.js';

/** These items are as they were in format 1. */
const VERSION = 1;

export interface StoredLines {
  /** The wall-clock time of the write, with a random fraction. */
  readonly cursor: string;
  readonly storedAt: number;
  readonly lines: string[];
}

/** `late`, `rejected` and named side outputs, kept in the state table a batch to an item. */
export class SideOutputs {
  readonly #store: Store;
  readonly #names: Document<string[]>;
  readonly #listed = new Set<string>();

  constructor(
    table: Table,
    clock: Clock,
    private readonly retentionMs?: number,
  ) {
    this.#store = new Store(table, clock);
    this.#names = new Document<string[]>(this.#store, 'side-outputs', [], VERSION);
  }

  async names(): Promise<string[]> {
    return (await this.#names.read()).value;
  }

  async append(name: string, lines: readonly string[]): Promise<void> {
    if (!this.#listed.has(name)) {
      await this.#names.update((names) => (names.includes(name) ? names : [...names, name]));
      this.#listed.add(name);
    }
    const { clock } = this.#store;
    const expiresAt = this.retentionMs === undefined ? undefined : clock.now() + this.retentionMs;
    const data = compress(lines.join('\n'));
    const body =
      data.length <= ITEM_BYTES
        ? { data }
        : { text: JSON.stringify(await writeBlob(this.#store, data, expiresAt)) };
    // DynamoDB would drop a trailing zero, so the fraction ends in 1.
    const fraction = `${String(Math.floor(clock.random() * 1e15)).padStart(15, '0')}1`;
    await this.#store.table.put({
      version: VERSION,
      pk: `side#${name}`,
      sk: `${Math.floor(clock.now())}.${fraction}`,
      expiresAt,
      ...body,
    });
  }

  async *read(name: string, after = '0'): AsyncIterable<StoredLines> {
    for await (const { sk, text, data } of this.#store.range({ pk: `side#${name}`, from: after })) {
      const cursor = String(sk);
      if (cursor === after) continue;
      const stored = data ?? (await readBlob(this.#store, JSON.parse(text!) as BlobRef));
      if (stored)
        yield { cursor, storedAt: Number.parseInt(cursor), lines: expand(stored).toString().split('\n') };
    }
  }

  async remove(name: string, cursor: string): Promise<void> {
    const key = { pk: `side#${name}`, sk: cursor };
    const blob = (await this.#store.get(key))?.text;
    await this.#store.table.delete(key);
    if (blob) await deleteBlobs(this.#store, [JSON.parse(blob) as BlobRef]);
  }
}
