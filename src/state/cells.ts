// A cell is one key's state as an item: a step's, written behind its commits, or a table's row.
import { visibleKey } from '../job/key.js';
import { NEVER } from '../operators/event.js';
import type { Outgoing } from '../operators/outgoing.js';
import { uniqueId } from '../support/clock.js';
import { inParallel } from '../support/concurrency.js';
import { digest } from '../support/digest.js';
import { show } from '../support/show.js';
import { type BlobRef, deleteBlobs, readBlob, writeBlob } from './blobs.js';
import { blobsOfOldCell, readOldCell } from './format1/cell.js';
import { type Item, ITEM_BYTES, textBody } from './item.js';
import { UNKNOWN_CELL } from './key-entries.js';
import type { Upgrade } from './manifest.js';
import { packedText, unpack } from './packing.js';
import type { StateEntry } from './sorted-entries.js';
import type { OnLost, Store } from './store.js';

export interface Cell {
  readonly entries: StateEntry[];
  /** A digest of the entries. */
  readonly stored: string;
  /** Output that format 1 committed in the cell and may not have sent. */
  readonly unsent?: readonly Outgoing[];
  readonly item: Item;
}

const LONGEST_READABLE_KEY = 200;
/** Starts the text of an item whose content is in a blob. */
const IN_BLOB = '{';

/** JSON keeps keys apart that UTF-8 cannot, such as lone surrogates. */
export function cellPk(prefix: string, key: string): string {
  const text = JSON.stringify(key);
  return `${prefix}#${text.length <= LONGEST_READABLE_KEY ? text : digest(text, 43)}`;
}

export function cellContent(entries: readonly StateEntry[]): string {
  return packedText(
    entries.map(([name, , expiresAt]) => (expiresAt === NEVER ? [name] : [name, expiresAt])),
    entries.map(([, value]) => value),
  );
}

export const digestOfContent = (content: string): string => digest(content, 12);

function blobsOf(item: Item | undefined): BlobRef[] {
  if (item?.version === 1) return blobsOfOldCell(item);
  return item?.text?.startsWith(IN_BLOB) ? [JSON.parse(item.text) as BlobRef] : [];
}

export class Cells {
  constructor(
    private readonly store: Store,
    private readonly onLost: OnLost,
    private readonly upgrade?: Upgrade,
  ) {}

  /** The keys must differ. Those with no cell are left out. */
  async read(prefix: string, keys: readonly string[]): Promise<Map<string, Cell>> {
    const keysByPk = new Map(keys.map((key) => [cellPk(prefix, key), key]));
    const items = await this.store.getMany([...keysByPk.keys()]);
    const cells = new Map<string, Cell>();
    await inParallel([...items.values()], 8, async (item) => {
      const key = keysByPk.get(item.pk)!;
      cells.set(key, await this.#open(key, item));
    });
    return cells;
  }

  /** Writes a step's state as of a commit. It never replaces a later commit's. */
  async writeBehind(
    prefix: string,
    key: string,
    content: string,
    commit: number,
    expiresAt?: number,
  ): Promise<void> {
    const item = { ...(await this.#itemOf(cellPk(prefix, key), content, expiresAt)), commit };
    const { written, replaced } = await this.store.table.put(item, { kind: 'earlierCommit' });
    if (written) return deleteBlobs(this.store, blobsOf(replaced));
    if (blobsOf(item).length > 0) await this.#settle(item);
  }

  /** Writes over `known`. False if someone else wrote first. */
  async replace(prefix: string, key: string, known: Cell | undefined, content: string): Promise<boolean> {
    const item = await this.#itemOf(cellPk(prefix, key), content);
    const written = (await this.store.putOver(known?.item.revision, item)) || (await this.#settle(item));
    if (written) await deleteBlobs(this.store, blobsOf(known?.item));
    return written;
  }

  /** After a failed condition: whether the write had landed after all. If not, its blob is freed. */
  async #settle(item: Item): Promise<boolean> {
    if ((await this.store.get(item))?.revision === item.revision) return true;
    await deleteBlobs(this.store, blobsOf(item));
    return false;
  }

  async #itemOf(pk: string, content: string, expiresAt?: number): Promise<Item> {
    const item = { pk, revision: uniqueId(this.store.clock), expiresAt };
    const body = textBody(content);
    if (!body.data || body.data.length <= ITEM_BYTES) return { ...item, ...body };
    return { ...item, text: JSON.stringify(await writeBlob(this.store, body.data, expiresAt)) };
  }

  async #open(key: string, item: Item): Promise<Cell> {
    const cell = item.version === 1 ? await this.#openOld(item) : await this.#openCurrent(item);
    if (cell) return cell;
    // Its blob goes when the cell is replaced.
    const current = await this.store.get(item);
    if (current && current.revision !== item.revision) return this.#open(key, current);
    if (current && (current.expiresAt ?? NEVER) > this.store.clock.now()) {
      await this.onLost(`the state of key ${show(visibleKey(key))} is gone`);
    }
    return { entries: [], stored: UNKNOWN_CELL, item };
  }

  async #openOld(item: Item): Promise<Cell | undefined> {
    const old = await readOldCell(this.store, item, this.upgrade);
    return old && { ...old, stored: UNKNOWN_CELL, item };
  }

  async #openCurrent(item: Item): Promise<Cell | undefined> {
    const [blob] = blobsOf(item);
    const content = blob ? await readBlob(this.store, blob) : (item.text ?? item.data);
    if (!content) return undefined;
    const { value, texts } = unpack<[string, number?][]>(content);
    const entries = value.map(([name, expiresAt = NEVER], at): StateEntry => [name, texts[at]!, expiresAt]);
    // A row has no commit, and no use for a digest.
    const stored = item.commit === undefined ? UNKNOWN_CELL : digestOfContent(cellContent(entries));
    return { entries, stored, item };
  }
}
