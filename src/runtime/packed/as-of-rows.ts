import { visibleKey } from '../../job/key.js';
import type { AsOfJoin } from '../../operators/as-of.js';
import type { Event } from '../../operators/event.js';
import { newerRow, upsertRow } from '../../operators/rows.js';
import { inParallel } from '../../support/concurrency.js';
import type { Cells } from '../../state/keyed/cells.js';
import { RowCache } from '../../state/keyed/row-cache.js';
import { cellsOf } from '../keyed/cells-of.js';
import type { JobContext } from '../layout.js';
import { Superseded } from './superseded.js';

const ROWS_AT_ONCE = 32;

/** An as-of join's table: each key's row as of the watermark. Only the fire function writes it. */
export class AsOfRows {
  readonly #cells: Cells;
  readonly #cache: RowCache;

  constructor(
    private readonly context: JobContext,
    readonly join: AsOfJoin,
  ) {
    // No fire run looks for these cells' timers, so a replaced page is deleted by the row's next change.
    this.#cells = cellsOf(context, join.plan.expireRows ? 'event' : 'processing', { sweeps: false });
    this.#cache = new RowCache(context.table, this.#cells, context.services.cacheBytes / 4);
  }

  async read(keys: readonly string[], watermark: number): Promise<(key: string) => Event | undefined> {
    const rows = await this.#cache.get(keys, (await this.#cache.changeCounts.read()).value);
    for (const found of rows.values()) if (found!.watermark > watermark) throw new Superseded();
    return (key) => rows.get(key)?.row;
  }

  /** Takes each key's changes up to `watermark`, in order. Doing it twice changes nothing. */
  async store(changes: readonly Event[][], watermark: number): Promise<void> {
    const { tolerance, expireRows } = this.join.plan;
    const newest = changes.map((own) => own.reduce(newerRow)).filter(({ key }) => visibleKey(key) !== null);
    const keys = newest.map(({ key }) => key);
    const open = await this.#cells.fetch(keys);
    await inParallel(newest, ROWS_AT_ONCE, async (row) => {
      const expiresAt = expireRows ? row.time + tolerance + 1 : undefined;
      for (let cell = await open(row.key); cell.watermark < watermark;) {
        const { state } = cell;
        if (!state.atomically(() => upsertRow(state, row, { expiresAt }))) return;
        cell.watermark = watermark;
        ({ cell } = await this.#cells.commit(cell, this.context.services.clock.now()));
      }
    });
    await this.#cache.announce(keys);
  }
}
