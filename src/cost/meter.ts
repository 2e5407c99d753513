// Counts what DynamoDB and S3 would bill, by their published rules, whatever stands behind the table and the bucket.
import { storedSize } from '../aws/item-size.js';
import { TIMER_INDEXES } from '../aws/table-schema.js';
import type { Item, ItemKey } from '../state/item.js';
import type { Bucket, Table } from '../state/storage.js';

export interface Units {
  readUnits: number;
  writeUnits: number;
}

/** What DynamoDB adds to each item's size on the bill for storage. */
const ITEM_OVERHEAD_BYTES = 100;
/** An index entry's sort key, group and time, with their names. */
const INDEX_ENTRY_BYTES = 22;

const writeUnitsOf = (bytes: number) => Math.max(1, Math.ceil(bytes / 1024));
const readUnitsOf = (bytes: number) => Math.max(1, Math.ceil(bytes / 4096));
const sizeOf = (item: Item | undefined) => (item ? storedSize(item) : 0);
const addressOf = ({ pk, sk = 0 }: ItemKey) => `${sk} ${pk}`;

/** Meters one job. It knows an item's size only from writes that it saw, so wrap the table for every writer. */
export class Meter implements Units {
  readUnits = 0;
  /** Includes what failed conditions cost. */
  writeUnits = 0;
  failedConditions = 0;
  /** To the table, including those that threw. */
  requests = 0;
  /** What the table now holds, as it is billed. */
  storedBytes = 0;
  /** Units by partition key. An index's partitions are named `<index>#<group>`. */
  readonly partitions = new Map<string, Units>();
  bucketPuts = 0;
  bucketGets = 0;
  /** All that was ever put in the bucket. */
  bucketBytes = 0;
  readonly #sizes = new Map<string, number>();

  wrapTable(table: Table): Table {
    return {
      get: async (key) => {
        this.requests++;
        const item = await table.get(key);
        this.#add('readUnits', key.pk, readUnitsOf(sizeOf(item)));
        return item;
      },
      getBatch: async (pks) => {
        this.requests++;
        const batch = await table.getBatch(pks);
        const found = new Map(batch.items.map((item) => [item.pk, item]));
        for (const pk of pks) {
          if (!batch.unread.includes(pk)) this.#add('readUnits', pk, readUnitsOf(sizeOf(found.get(pk))));
        }
        return batch;
      },
      query: async (query) => {
        this.requests++;
        const page = await table.query(query);
        const bytes = page.items.reduce((total, item) => total + storedSize(item), 0);
        this.#add('readUnits', query.pk, readUnitsOf(bytes));
        return page;
      },
      put: async (item, condition) => {
        this.requests++;
        const outcome = await table.put(item, condition);
        if (!outcome.written) this.failedConditions++;
        this.#write(item, storedSize(item), outcome.written);
        return outcome;
      },
      delete: async (key) => {
        this.requests++;
        await table.delete(key);
        this.#write(key, 0, true);
      },
      listTimers: async (kind, group, after) => {
        this.requests++;
        const listing = await table.listTimers(kind, group, after);
        const bytes = listing.timers.reduce(
          (total, { pk }) => total + Buffer.byteLength(pk) + INDEX_ENTRY_BYTES,
          0,
        );
        // An index is read without strong consistency, at half price.
        this.#add('readUnits', `${TIMER_INDEXES[kind].name}#${group}`, readUnitsOf(bytes) / 2);
        return listing;
      },
    };
  }

  wrapBucket(bucket: Bucket): Bucket {
    return {
      put: async (name, data) => {
        await bucket.put(name, data);
        this.bucketPuts++;
        this.bucketBytes += data.byteLength;
      },
      get: async (name) => {
        const data = await bucket.get(name);
        this.bucketGets++;
        return data;
      },
    };
  }

  /** The partition nearest to DynamoDB's limits, which allow three reads for each write. */
  hottestPartition(): (Units & { key: string }) | undefined {
    const load = ({ readUnits, writeUnits }: Units) => Math.max(readUnits / 3, writeUnits);
    let hottest: (Units & { key: string }) | undefined;
    for (const [key, units] of this.partitions) {
      if (!hottest || load(units) > load(hottest)) hottest = { key, ...units };
    }
    return hottest;
  }

  /** A write pays for the larger of the old item and the new, even if it does not land. A delete has no bytes. */
  #write(key: ItemKey, bytes: number, landed: boolean): void {
    const address = addressOf(key);
    const before = this.#sizes.get(address) ?? 0;
    this.#add('writeUnits', key.pk, writeUnitsOf(Math.max(before, bytes)));
    if (!landed) return;
    const billed = (size: number) => size && size + ITEM_OVERHEAD_BYTES;
    this.storedBytes += billed(bytes) - billed(before);
    if (bytes > 0) this.#sizes.set(address, bytes);
    else this.#sizes.delete(address);
  }

  #add(kind: keyof Units, partition: string, units: number): void {
    let ofPartition = this.partitions.get(partition);
    if (!ofPartition) this.partitions.set(partition, (ofPartition = { readUnits: 0, writeUnits: 0 }));
    ofPartition[kind] += units;
    this[kind] += units;
  }
}
