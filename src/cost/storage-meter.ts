// Works out from a short run what a table would hold after a long one.
import { storedSize } from '../aws/item-size.js';
import { DAY } from '../job/duration.js';
import type { ItemKey } from '../state/item.js';
import type { Table } from '../state/storage.js';

const ITEM_OVERHEAD_BYTES = 100;
/** DynamoDB deletes an item some time after its TTL. */
const TTL_DELAY = DAY;

const addressOf = ({ pk, sk = 0 }: ItemKey) => `${pk} ${sk}`;

export class StorageMeter {
  readonly #items = new Map<string, { bytes: number; createdAt: number; expiresAt: number | undefined }>();

  constructor(private readonly now: () => number) {}

  wrapTable(table: Table): Table {
    return {
      get: (key) => table.get(key),
      getBatch: (pks) => table.getBatch(pks),
      query: (query) => table.query(query),
      listTimers: (...listing) => table.listTimers(...listing),
      put: async (item, condition) => {
        const outcome = await table.put(item, condition);
        if (!outcome.written) return outcome;
        const createdAt = this.#items.get(addressOf(item))?.createdAt ?? this.now();
        const bytes = storedSize(item) + ITEM_OVERHEAD_BYTES;
        this.#items.set(addressOf(item), { bytes, createdAt, expiresAt: item.expiresAt });
        return outcome;
      },
      delete: async (key) => {
        await table.delete(key);
        this.#items.delete(addressOf(key));
      },
    };
  }

  /**
   * Items with a TTL that were made from `since` until now are taken to keep coming at that rate, and to pile up
   * for as long as they live. Items with none count once.
   */
  steadyBytes(since: number): number {
    const period = this.now() - since;
    let total = 0;
    for (const { bytes, createdAt, expiresAt } of this.#items.values()) {
      if (expiresAt === undefined) total += bytes;
      else if (createdAt >= since) total += (bytes * (expiresAt + TTL_DELAY - createdAt)) / period;
    }
    return total;
  }

  /** The items whose partition key starts so. `life` is the longest that one of them is kept, in milliseconds. */
  itemsUnder(prefix: string): { count: number; bytes: number; life: number } {
    const found = { count: 0, bytes: 0, life: 0 };
    for (const [address, { bytes, createdAt, expiresAt = Infinity }] of this.#items) {
      if (!address.startsWith(prefix)) continue;
      found.count++;
      found.bytes += bytes;
      found.life = Math.max(found.life, expiresAt + TTL_DELAY - createdAt);
    }
    return found;
  }
}
