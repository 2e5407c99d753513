import { type BlobRef, readBlob, writeBlob } from '../blobs.js';
import { type Item, ITEM_BYTES } from '../item.js';
import type { Table } from '../table.js';
import { Entry } from './entry.js';
import type { Header } from './header.js';

type StoredHeader = Omit<Header, 'position' | 'expiresAt'> & { readonly blob?: BlobRef };

/** One group's entries as items. */
export class EntryStore {
  readonly #pk: string;

  constructor(
    private readonly table: Table,
    group: number,
  ) {
    this.#pk = `log#${group}`;
  }

  /** False if the position is taken. */
  async create(entry: Entry): Promise<boolean> {
    return this.table.putOver(undefined, await this.#itemOf(entry));
  }

  async rewrite(entry: Entry): Promise<void> {
    await this.table.put(await this.#itemOf(entry));
  }

  /** Skips what TTL has taken, whole or in part. With `headersOnly`, entries come empty: as dear, but quicker. */
  async *read(from: number, to?: number, { headersOnly = false } = {}): AsyncIterable<Entry> {
    for await (const item of this.table.range(this.#pk, from, to, { withoutData: headersOnly })) {
      const { blob, ...stored } = JSON.parse(item.text!) as StoredHeader;
      const header = { ...stored, position: Number(item.sk), expiresAt: item.expiresAt! };
      const data = blob && !headersOnly ? await readBlob(this.table, blob) : item.data;
      if (data) yield Entry.stored(header, data);
      else if (!blob || headersOnly) yield Entry.of(header);
    }
  }

  async #itemOf(entry: Entry): Promise<Item> {
    const { position, expiresAt, ...stored } = entry.header;
    const data = stored.batch && entry.data;
    const blob = data && data.length > ITEM_BYTES ? await writeBlob(this.table, data, expiresAt) : undefined;
    const text = JSON.stringify({ ...stored, blob } satisfies StoredHeader);
    return { pk: this.#pk, sk: position, expiresAt, text, data: blob ? undefined : data };
  }
}
