import { DAY } from '../../job/duration.js';
import { visibleKey } from '../../job/key.js';
import { show } from '../../support/show.js';
import type { Timer } from '../../job/process.js';
import { NEVER, START } from '../../operators/event.js';
import type { Outgoing } from '../../runtime/outlet.js';
import { type BlobRef, deleteBlobs, readBlob, writeBlob } from '../blobs.js';
import { groupOf } from '../digest.js';
import { compress, expand, type Item, jsonBody, jsonOf, TTL_MARGIN } from '../item.js';
import type { Table } from '../table.js';
import { blobsOf, Cell, cellPk, type Parcel, type StoredCell } from './cell.js';
import { INLINE_BYTES, type Paged, Pages } from './pages.js';

const SWEEP_EVERY = DAY;

export interface CellOptions {
  readonly groups: number;
  readonly cacheBytes: number;
  /** The kind of time in which entries expire. */
  readonly expiry: Timer['kind'];
  /** Off in a replay, whose table is thrown away. */
  readonly sweeps: boolean;
  readonly onLost: (what: string) => Promise<void>;
}

/** The cell as it now stands: ours if `written`, else as another writer left it. */
export interface Commit {
  readonly written: boolean;
  readonly cell: Cell;
}

const orOmit = <T>(list: T[]) => (list.length > 0 ? list : undefined);
const without = (blobs: BlobRef[], others: BlobRef[]) =>
  blobs.filter(({ id }) => !others.some((other) => other.id === id));

/** Keyed state: one conditional write commits a key's state, timers and output. */
export class Cells {
  readonly #pages: Pages;

  constructor(
    private readonly table: Table,
    private readonly options: CellOptions,
  ) {
    this.#pages = new Pages(table, options.cacheBytes);
  }

  /** Fetches many cells in few calls. Each is opened, and its pages read, only when asked for. */
  async fetch(keys: readonly string[]): Promise<(key: string) => Promise<Cell>> {
    const items = await this.table.getMany(keys.map(cellPk));
    return (key) => this.open(key, items.get(cellPk(key)));
  }

  async read(key: string): Promise<Cell> {
    return this.open(key, await this.table.get({ pk: cellPk(key) }));
  }

  async open(key: string, item: Item | undefined): Promise<Cell> {
    const stored = item ? jsonOf<StoredCell>(item) : { key };
    const paged: Paged = { refs: [], pages: [], recent: stored.recent ?? [] };
    for (const ref of stored.pages ?? []) {
      const page = await this.#pages.read(ref);
      if (page) {
        paged.refs.push(ref);
        paged.pages.push(page);
        continue;
      }
      const current = await this.table.get({ pk: cellPk(key) });
      if (current?.revision !== item?.revision) return this.open(key, current);
      await this.options.onLost(`a page of the state of key ${show(visibleKey(key))} is gone`);
    }
    return new Cell(stored, item?.revision, paged);
  }

  /** Empty if the parcel's blob is gone, which happens only after it was sent. */
  async outputOf({ output, blob }: Parcel): Promise<readonly Outgoing[]> {
    const data = blob && (await readBlob(this.table, blob));
    return output ?? (data ? (JSON.parse(expand(data)) as Outgoing[]) : []);
  }

  /** `now` is processing time. */
  async commit(cell: Cell, now: number): Promise<Commit> {
    const { expiry } = this.options;
    const time = expiry === 'event' ? cell.watermark : now;
    // Timers that have yet to fire must find the state as it was at their time.
    cell.state.time = Math.min(time, cell.dueAt(expiry) - 1);
    await deleteBlobs(this.table, cell.stored.garbage ?? []);
    const { stored, paged } = await this.#pack(cell, now);
    const next = new Cell(stored, this.table.uniqueId(), paged);
    if (await this.table.putOver(cell.revision, this.#itemOf(next, time)))
      return { written: true, cell: next };

    const current = await this.read(cell.key);
    const inUse = [cell.stored, current.stored].flatMap(blobsOf);
    await deleteBlobs(this.table, without(blobsOf(stored), inUse));
    return { written: current.revision === next.revision, cell: current };
  }

  async #pack(cell: Cell, now: number): Promise<{ stored: StoredCell; paged: Paged }> {
    const sweeping = (cell.stored.sweepAt ?? NEVER) <= now;
    const compact = sweeping && canShrink(cell.paged.refs, cell.state.recent, cell.state.time);
    const paged = await this.#pages.spill(cell.paged.refs, cell.state, compact);
    const outbox = await this.#wrap(cell.outbox);
    const body = {
      key: cell.key,
      watermark: cell.watermark === START ? undefined : cell.watermark,
      applied: cell.applied,
      outbox: orOmit(outbox),
      recent: orOmit(paged.recent),
      pages: orOmit(paged.refs),
    };
    const garbage = without(blobsOf(cell.stored), blobsOf(body));
    const needsSweep =
      garbage.length > 0 ||
      outbox.some(({ blob }) => blob) ||
      canShrink(paged.refs, paged.recent, NEVER - 1) ||
      (this.options.expiry === 'event' && cell.watermark === START);
    const nextSweep = (!sweeping && cell.stored.sweepAt) || now + SWEEP_EVERY;
    const sweepAt = needsSweep && this.options.sweeps ? nextSweep : undefined;
    return { stored: { ...body, garbage: orOmit(garbage), sweepAt }, paged };
  }

  /** However many shards have output waiting, only so much of it stays in the cell. */
  async #wrap(parcels: readonly Parcel[]): Promise<Parcel[]> {
    const wrapped: Parcel[] = [];
    let room = INLINE_BYTES;
    for (const { output, ...label } of parcels) {
      const bytes = output?.reduce((sum, { json }) => sum + json.length, 0) ?? 0;
      if (bytes <= room) {
        room -= bytes;
        wrapped.push({ ...label, output });
      } else {
        wrapped.push({ ...label, blob: await writeBlob(this.table, compress(JSON.stringify(output))) });
      }
    }
    return wrapped;
  }

  #itemOf(cell: Cell, time: number): Item {
    const event = cell.dueAt('event');
    const processing = Math.min(cell.dueAt('processing'), cell.stored.sweepAt ?? NEVER);
    const item = { pk: cellPk(cell.key), revision: cell.revision, ...jsonBody(cell.stored) };
    if (Math.min(event, processing) !== NEVER) {
      return { ...item, timers: { group: groupOf(cell.key, this.options.groups), event, processing } };
    }
    const lastExpiry = cell.paged.recent.reduce(
      (last, [, , expiresAt = NEVER]) => Math.max(last, expiresAt),
      time,
    );
    if (lastExpiry === NEVER || time === START || cell.stored.pages) return item;
    return { ...item, expiresAt: this.table.clock.now() + (lastExpiry - time) + TTL_MARGIN };
  }
}

/** Whether merging all of a key's pages at `time` could free space. */
function canShrink(refs: Paged['refs'], recent: readonly unknown[], time: number): boolean {
  return refs.length > 1 || (refs.length === 1 && (recent.length > 0 || refs[0]!.firstExpiry <= time));
}
