import { LRUCache } from 'lru-cache';
import { deserialize } from '../../formats/payload.js';
import { visibleKey } from '../../job/key.js';
import type { Event } from '../../operators/event.js';
import { readRow } from '../../operators/rows.js';
import { inParallel } from '../../support/concurrency.js';
import { bucketOf } from '../digest.js';
import { Document } from '../document.js';
import type { Table } from '../table.js';
import type { Cells } from './cells.js';

const BUCKETS = 128;
const ROW_OVERHEAD_BYTES = 400;

/** For each bucket of keys, how often one of its rows has changed. */
export type ChangeCounts = readonly number[];

export interface CachedRow {
  readonly row: Event | undefined;
  /** The cell's watermark. */
  readonly watermark: number;
  readonly bucket: number;
  readonly changes: number;
}

/** A row is read by many events. Most rows are flat, and so can be copied instead of parsed again. */
function withQuickCopies(row: Event | undefined): Event | undefined {
  if (!row?.payload.startsWith('{')) return row;
  const value = deserialize(row.payload) as object;
  const isFlat = Object.values(value).every((field) => typeof field !== 'object' || field === null);
  return isFlat ? { ...row, spareValue: () => ({ ...value }) } : row;
}

/** A table's rows in memory. One small read tells which of them may be out of date. */
export class RowCache {
  readonly changeCounts: Document<ChangeCounts>;
  readonly #rows: LRUCache<string, CachedRow>;

  constructor(
    table: Table,
    private readonly cells: Cells,
    cacheBytes: number,
  ) {
    this.changeCounts = new Document<ChangeCounts>(table, 'row-changes', new Array(BUCKETS).fill(0));
    this.#rows = new LRUCache({
      maxSize: Math.ceil(cacheBytes),
      sizeCalculation: ({ row }, key) => key.length + 3 * (row?.payload.length ?? 0) + ROW_OVERHEAD_BYTES,
    });
  }

  /** Call after the rows are written, and again on a retry even if there was nothing left to write. */
  async announce(keys: readonly string[]): Promise<void> {
    const changed = new Set(keys.map((key) => bucketOf(key, BUCKETS)));
    if (changed.size === 0) return;
    await this.changeCounts.update((counts) =>
      counts.map((count, bucket) => count + Number(changed.has(bucket))),
    );
  }

  /** Rows at least as new as `counts`. */
  async get(keys: Iterable<string>, counts: ChangeCounts): Promise<Map<string, CachedRow | undefined>> {
    const found = new Map<string, CachedRow | undefined>();
    const stale: string[] = [];
    for (const key of keys) {
      if (found.has(key) || visibleKey(key) === null) continue;
      const cached = this.#rows.get(key);
      found.set(key, cached);
      if (!cached || cached.changes !== counts[cached.bucket]) stale.push(key);
    }
    const open = await this.cells.fetch(stale);
    await inParallel(stale, 8, async (key) => {
      const { state, watermark } = await open(key);
      const bucket = bucketOf(key, BUCKETS);
      const fresh = {
        row: withQuickCopies(readRow(state, key)),
        watermark,
        bucket,
        changes: counts[bucket]!,
      };
      this.#rows.set(key, fresh);
      found.set(key, fresh);
    });
    return found;
  }
}
