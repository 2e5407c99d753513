// A key that leaves memory may have work to come. A page says when: it lists such keys, to be read back
// from their cells, or for a window it holds their events themselves. Pages are read in order of time,
// and strongly, so nothing is found late.
import type { Timer } from '../job/process.js';
import { NEVER, START } from '../operators/event.js';
import { type BlobRef, deleteBlobs, newBlob, readBlob, writeBlob } from './blobs.js';
import type { Item } from './item.js';
import { type HashRange, holdsKey, keyHash, overlap } from './key-hash.js';
import { pack, unpack } from './packing.js';
import type { StateEntry } from './sorted-entries.js';
import type { OnLost, Store } from './store.js';

/** Pages, and timers, are taken by time and then by their keys' slice. */
export interface Place {
  readonly time: number;
  readonly slice: number;
}

export const isBefore = (a: Place, b: Place): boolean =>
  a.time < b.time || (a.time === b.time && a.slice < b.slice);

/** How far a group has read one step's pages of one kind. */
export interface PageCursor {
  /** The sort key of the last page read. */
  after?: string;
  /** No unread page is earlier. Missing if there is none. */
  next?: Place;
}

/** Without entries, the key's state is in its cell. */
export interface PagedKey {
  readonly key: string;
  readonly entries?: readonly StateEntry[];
}

interface PageHeader {
  /** Of its keys. */
  readonly range: HashRange;
  readonly blob?: BlobRef;
  /** Its blob may not have been written. If it was not, its keys never left memory. */
  readonly isDraft?: true;
}

/** Gives every time 18 digits. */
const TIME_ZERO = 2n * 10n ** 17n;
const TIME_DIGITS = 18;
const SLICE_DIGITS = 3;
/** Every group reads past the others' pages, so only small ones are kept in the item. */
const INLINE_BYTES = 3500;
const PAGES_AT_ONCE = 8;

export function placeOfPage(sk: string | undefined): Place {
  if (sk === undefined) return { time: START - 1, slice: 0 };
  const time = Number(BigInt(sk.slice(0, TIME_DIGITS)) - TIME_ZERO);
  return { time, slice: Number(sk.slice(TIME_DIGITS, TIME_DIGITS + SLICE_DIGITS)) };
}

export class Pages {
  readonly #pk: string;

  constructor(
    private readonly store: Store,
    private readonly onLost: OnLost,
    step: string,
    kind: Timer['kind'],
  ) {
    this.#pk = `pages#${step}#${kind}`;
  }

  async write({ time, slice }: Place, keys: readonly PagedKey[]): Promise<void> {
    const hashes = keys.map(({ key }) => keyHash(key));
    const range = [
      hashes.reduce((a, b) => Math.min(a, b)),
      hashes.reduce((a, b) => Math.max(a, b)) + 1,
    ] as const;
    const data = pack(
      keys.map(({ key, entries }) => [key, entries?.map(([name, , expiresAt]) => [name, expiresAt])]),
      keys.flatMap(({ entries = [] }) => entries.map(([, value]) => value)),
    );
    // DynamoDB would drop a trailing zero.
    const writer = `${String(Math.floor(this.store.clock.random() * 1e14)).padStart(14, '0')}1`;
    const sk = `${TIME_ZERO + BigInt(time)}${String(slice).padStart(SLICE_DIGITS, '0')}${writer}`;
    const put = (header: PageHeader, inline?: Uint8Array) =>
      this.store.table.put({ pk: this.#pk, sk, text: JSON.stringify(header), data: inline });
    if (data.length <= INLINE_BYTES) return void (await put({ range }, data));
    // The blob has no TTL, so it is named first. Otherwise nothing would free it after a crash.
    const blob = newBlob(this.store, data);
    await put({ range, blob, isDraft: true });
    await writeBlob(this.store, data, undefined, blob);
    await put({ range, blob });
  }

  /**
   * Reads on through a few pages that are due, and moves the cursor. Returns their keys in `range`, and what
   * to call once that is committed.
   */
  async read(cursor: PageCursor, through: number, range: HashRange) {
    const query = { pk: this.#pk, from: cursor.after, limit: PAGES_AT_ONCE + 2 };
    const listed = (await this.store.list(query)).items.filter(({ sk }) => sk !== cursor.after);
    const due = listed.filter(({ sk }) => placeOfPage(String(sk)).time <= through).slice(0, PAGES_AT_ONCE);
    // A page that comes before the cursor's `next` was written for a commit that never came.
    const committed = due.filter(({ sk }) => !isBefore(placeOfPage(String(sk)), cursor.next!));
    const keys = (await Promise.all(committed.map((item) => this.#open(item, range)))).flat();
    const next = listed[due.length];
    cursor.after = due.length > 0 ? String(due.at(-1)!.sk) : cursor.after;
    const place = next && placeOfPage(String(next.sk));
    if (!place || isBefore(cursor.next!, place)) cursor.next = place;
    return { keys, free: () => Promise.all(due.map((item) => this.#free(item, range))) };
  }

  async #open(item: Item, wanted: HashRange): Promise<PagedKey[]> {
    const { range, blob, isDraft } = JSON.parse(item.text!) as PageHeader;
    if (!overlap(range, wanted)) return [];
    const data = blob ? await readBlob(this.store, blob) : item.data;
    if (!data) {
      // A page is freed before its blob, and only by a run that has committed what it held.
      if (!isDraft && (await this.store.get(item))) await this.onLost(`a page of ${this.#pk} is gone`);
      return [];
    }
    const { value, texts } = unpack<[string, [string, number][] | null][]>(data);
    let text = 0;
    const keys = value.map(([key, entries]) => ({
      key,
      entries: entries?.map(([name, expiresAt = NEVER]): StateEntry => [name, texts[text++]!, expiresAt]),
    }));
    return keys.filter(({ key }) => holdsKey(wanted, key));
  }

  /** A page that a change of `groups` has left to two groups is freed by neither. */
  async #free(item: Item, [from, to]: HashRange): Promise<void> {
    const { range, blob } = JSON.parse(item.text!) as PageHeader;
    if (range[0] < from || range[1] > to) return;
    await this.store.table.delete(item);
    if (blob) await deleteBlobs(this.store, [blob]);
  }
}
