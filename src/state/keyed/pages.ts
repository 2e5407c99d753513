import { LRUCache } from 'lru-cache';
import { NEVER } from '../../operators/event.js';
import { type BlobRef, readBlob, writeBlob } from '../blobs.js';
import { compress, expand } from '../item.js';
import type { Table } from '../table.js';
import { isLive, type Layer, merged, type PagedState, type StateEntry } from './paged-state.js';

export interface PageRef extends BlobRef {
  readonly bytes: number;
  readonly count: number;
  readonly firstExpiry: number;
}

/** What a cell holds itself. Every event rewrites this much, so it is kept small. */
export const INLINE_BYTES = 16_000;

const ENTRY_OVERHEAD_BYTES = 20;

const bytesOf = (layer: Layer) =>
  layer.reduce((sum, [name, value]) => sum + name.length + (value?.length ?? 0) + ENTRY_OVERHEAD_BYTES, 0);

export interface Paged {
  readonly refs: PageRef[];
  readonly pages: Layer[];
  readonly recent: StateEntry[];
}

/** The pages of keys whose state has outgrown a cell. */
export class Pages {
  readonly #cache: LRUCache<string, Layer>;

  constructor(
    private readonly table: Table,
    cacheBytes: number,
  ) {
    this.#cache = new LRUCache({
      maxSize: Math.ceil(cacheBytes),
      sizeCalculation: (page) => 2 * bytesOf(page) + 1,
    });
  }

  async read(ref: PageRef): Promise<Layer | undefined> {
    const cached = this.#cache.get(ref.id);
    const data = cached ? undefined : await readBlob(this.table, ref);
    if (!data) return cached;
    const page = JSON.parse(expand(data)) as Layer;
    this.#cache.set(ref.id, page);
    return page;
  }

  /**
   * Moves recent entries to a new page once they outgrow the cell. The page takes in older ones of
   * about its size, so a key has few pages and an entry is rewritten a logarithmic number of times.
   */
  async spill(refs: readonly PageRef[], state: PagedState, compact: boolean): Promise<Paged> {
    let kept = refs.length;
    let [bytes, count] = [bytesOf(state.recent), state.recent.length];
    if (compact) kept = 0;
    else if (bytes > INLINE_BYTES) {
      for (let ref; (ref = refs[kept - 1]) && (ref.bytes <= 2 * bytes || ref.count <= count); kept--) {
        [bytes, count] = [bytes + ref.bytes, count + ref.count];
      }
    }
    const top: StateEntry[] = [];
    for (const entry of merged([...state.pages.slice(kept), state.recent])) {
      if (isLive(entry, state.time)) top.push(entry);
      else if (kept > 0) top.push([entry[0], null]);
    }
    const paged = { refs: refs.slice(0, kept), pages: state.pages.slice(0, kept) };
    if (bytesOf(top) <= INLINE_BYTES) return { ...paged, recent: top };
    for (const replaced of refs.slice(kept)) this.#cache.delete(replaced.id);
    return { refs: [...paged.refs, await this.#write(top)], pages: [...paged.pages, top], recent: [] };
  }

  async #write(page: Layer): Promise<PageRef> {
    const blob = await writeBlob(this.table, compress(JSON.stringify(page)));
    this.#cache.set(blob.id, page);
    const firstExpiry = page.reduce((first, [, , expiresAt = NEVER]) => Math.min(first, expiresAt), NEVER);
    return { ...blob, bytes: bytesOf(page), count: page.length, firstExpiry };
  }
}
