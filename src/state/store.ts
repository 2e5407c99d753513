import type { Clock } from '../support/clock.js';
import { inParallel, untilNoneLeft } from '../support/concurrency.js';
import { chunksOf } from '../support/lists.js';
import { type Item, type ItemKey, readable } from './item.js';
import type { Bucket, Query, Table } from './storage.js';

const KEYS_PER_BATCH = 100;

/** Says loudly that state which was needed is gone. The job then goes on without it. */
export type OnLost = (what: string) => Promise<void>;

/** A job's table and bucket, with paging and retries. What it reads is checked for its format. */
export class Store {
  constructor(
    readonly table: Table,
    readonly clock: Clock,
    readonly bucket?: Bucket,
  ) {}

  async get(key: ItemKey): Promise<Item | undefined> {
    return readable(await this.table.get(key));
  }

  /** Items with sort key 0, by partition key. The keys must differ. */
  async getMany(pks: readonly string[]): Promise<Map<string, Item>> {
    const found = new Map<string, Item>();
    await inParallel(chunksOf(pks, KEYS_PER_BATCH), 8, (chunk) =>
      untilNoneLeft(this.clock, chunk, 'DynamoDB left keys unread', async (wanted) => {
        const { items, unread } = await this.table.getBatch(wanted);
        for (const item of items) found.set(item.pk, readable(item));
        return unread;
      }),
    );
    return found;
  }

  /** `limit` is for each page. */
  async *range(query: Query): AsyncIterable<Item> {
    let after: string | undefined;
    do {
      const page = await this.table.query({ ...query, after });
      yield* page.items.map(readable);
      after = page.last;
    } while (after !== undefined);
  }

  /** The first items, up to `limit` or about `bytes`, and whether those are all. */
  async list(query: Query & { limit: number }, bytes = Infinity): Promise<{ items: Item[]; isAll: boolean }> {
    const items: Item[] = [];
    for (let after: string | undefined; ;) {
      const page = await this.table.query({ ...query, limit: query.limit - items.length, after });
      for (const item of page.items) {
        items.push(readable(item));
        bytes -= item.data?.length ?? 0;
      }
      after = page.last;
      if (after === undefined || items.length >= query.limit || bytes < 0) {
        return { items, isAll: after === undefined };
      }
    }
  }

  async last(pk: string): Promise<Item | undefined> {
    return (await this.list({ pk, descending: true, limit: 1 })).items[0];
  }

  /**
   * Writes only over the given revision or, without one, only where there is no item.
   * False may also mean that this very write landed and the SDK, missing the reply, sent it again.
   */
  async putOver(revision: string | undefined, item: Item): Promise<boolean> {
    const outcome = await this.table.put(
      item,
      revision ? { kind: 'revision', revision } : { kind: 'absent' },
    );
    return outcome.written;
  }

  /** False if another writer's item is there. */
  async create(item: Item & { revision: string }): Promise<boolean> {
    return (await this.putOver(undefined, item)) || (await this.get(item))?.revision === item.revision;
  }
}
