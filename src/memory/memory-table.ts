import { storedSize } from '../aws/item-size.js';
import { TIMERS_PER_PAGE } from '../aws/table-schema.js';
import type { Timer } from '../job/process.js';
import { FORMAT_VERSION, type Item, type ItemKey } from '../state/item.js';
import type {
  Condition,
  ListedTimer,
  Page,
  PutOutcome,
  Query,
  Table,
  TimerListing,
} from '../state/storage.js';
import { lowerBound } from '../support/lists.js';

const ITEM_BYTES = 400 * 1024;
const PAGE_BYTES = 1024 * 1024;
const KEY_BYTES = 2048;
const NUMBER_DIGITS = 38;
const KEYS_PER_BATCH = 100;

export interface StoredItem extends Item {
  readonly sk: string;
  /** Lists a cell of format 1 in the timer indexes. */
  readonly timers?: { readonly group: number } & Partial<Record<Timer['kind'], number>>;
}

export function serviceError(name: string, message = name): Error {
  return Object.assign(new Error(message), { name });
}

/** Sort keys that are equal as doubles have whole parts of one length, so their text decides. */
function compare(a: ItemKey['sk'] = 0, b: ItemKey['sk'] = 0): number {
  return Number(a) - Number(b) || (String(a) < String(b) ? -1 : Number(String(a) > String(b)));
}

const compareTimers = (a: ListedTimer, b: ListedTimer) =>
  a.time - b.time || (a.pk < b.pk ? -1 : Number(a.pk > b.pk));

function holds(condition: Condition, item: Item, old: Item | undefined): boolean {
  switch (condition.kind) {
    case 'absent':
      return !old;
    case 'revision':
      return old?.revision === condition.revision;
    case 'earlierCommit':
      return old?.commit === undefined || old.commit < item.commit!;
  }
}

/** Why DynamoDB would refuse the item, if it would. */
function faultIn(item: Item): string | undefined {
  const { pk, sk = 0, commit = 0, expiresAt = 0 } = item;
  if (pk === '' || Buffer.byteLength(pk) > KEY_BYTES) return 'A partition key takes 1 to 2,048 bytes';
  if (!Number.isFinite(Number(sk) + commit + expiresAt)) return 'A number must be finite';
  if (typeof sk === 'string' && sk.replace(/\D/g, '').length > NUMBER_DIGITS)
    return 'A number has too many digits';
  return storedSize(item) > ITEM_BYTES ? 'The item is too large' : undefined;
}

/** A state table in memory, with DynamoDB's limits on sizes. Each call takes effect as it is made. */
export class MemoryTable implements Table {
  readonly #partitions = new Map<string, StoredItem[]>();

  async get(key: ItemKey): Promise<Item | undefined> {
    return this.find(key);
  }

  async getBatch(pks: readonly string[]): Promise<{ items: Item[]; unread: string[] }> {
    if (pks.length === 0 || pks.length > KEYS_PER_BATCH || new Set(pks).size < pks.length) {
      throw serviceError('ValidationException', `A batch takes 1 to ${KEYS_PER_BATCH} different keys`);
    }
    return { items: pks.flatMap((pk) => this.find({ pk }) ?? []), unread: [] };
  }

  async query({ pk, from = 0, descending, limit, after }: Query): Promise<Page> {
    if (after !== undefined && compare(after, from) < 0) {
      throw serviceError('ValidationException', 'The starting key is outside the range of the query');
    }
    const partition = this.#partitions.get(pk) ?? [];
    const seek = (sk: ItemKey['sk']) => lowerBound(partition, (item) => compare(item.sk, sk) < 0);
    const first = seek(from);
    let at = descending ? partition.length - 1 : first;
    if (after !== undefined) at = seek(after) + (descending ? -1 : Number(!!this.find({ pk, sk: after })));
    const items: Item[] = [];
    for (let bytes = 0; at >= first && at < partition.length; at += descending ? -1 : 1) {
      const item = partition[at]!;
      items.push(item);
      bytes += storedSize(item);
      if (items.length === limit || bytes >= PAGE_BYTES) return { items, last: item.sk };
    }
    return { items };
  }

  async put(item: Item, condition?: Condition): Promise<PutOutcome> {
    const fault = faultIn(item);
    if (fault) throw serviceError('ValidationException', `${fault}: ${item.pk.slice(0, 80)}`);
    const old = this.find(item);
    if (condition && !holds(condition, item, old)) return { written: false };
    const { sk = 0, version = FORMAT_VERSION, expiresAt } = item;
    this.#splice(item, {
      ...item,
      sk: String(sk),
      version,
      expiresAt: expiresAt && Math.ceil(expiresAt / 1000) * 1000,
    });
    return { written: true, replaced: condition?.kind === 'earlierCommit' ? old : undefined };
  }

  async delete(key: ItemKey): Promise<void> {
    this.#splice(key);
  }

  async listTimers(kind: Timer['kind'], group: number, after?: ListedTimer): Promise<TimerListing> {
    const timers = this.items()
      .filter((item) => item.timers?.group === group && item.timers[kind] !== undefined)
      .map(({ pk, timers }) => ({ pk, time: timers![kind]! }))
      .filter((timer) => !after || compareTimers(timer, after) > 0)
      .sort(compareTimers)
      .slice(0, TIMERS_PER_PAGE);
    return { timers, last: timers[TIMERS_PER_PAGE - 1] };
  }

  find({ pk, sk }: ItemKey): StoredItem | undefined {
    const partition = this.#partitions.get(pk) ?? [];
    const found = partition[lowerBound(partition, (item) => compare(item.sk, sk) < 0)];
    return found && compare(found.sk, sk) === 0 ? found : undefined;
  }

  items(): StoredItem[] {
    return [...this.#partitions.values()].flat();
  }

  #splice(key: ItemKey, ...item: StoredItem[]): void {
    const partition = this.#partitions.get(key.pk) ?? [];
    const at = lowerBound(partition, ({ sk }) => compare(sk, key.sk) < 0);
    partition.splice(at, this.find(key) ? 1 : 0, ...item);
    if (partition.length > 0) this.#partitions.set(key.pk, partition);
    else this.#partitions.delete(key.pk);
  }
}
