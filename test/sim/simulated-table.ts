import { MemoryTable, serviceError } from '../../src/memory/memory-table.js';
import { faultError, OVER_LIMIT } from './rate-limit.js';

const UNITS_PER_SECOND = { readUnits: 3000, writeUnits: 1000 };
const LONGEST_KEY = 2048;

/** Near enough to DynamoDB's own count, and far quicker. */
export const bytesOfItem = (item) =>
  item ? 60 + item.pk.length + (item.text?.length ?? 0) + (item.data?.length ?? 0) : 0;
const readUnits = (bytes) => Math.ceil(bytes / 4096) || 1;
const writeUnits = (bytes) => Math.ceil(bytes / 1024) || 1;

/** A table as DynamoDB serves it: with limits on each partition, short pages, lagging indexes and TTL. */
export class SimulatedTable {
  /** The items, for a test to look at or change with no limit or fault. */
  stored = new MemoryTable();
  /** `stored`, or a meter round it. */
  served = this.stored;
  #index = new MemoryTable();
  #indexedAt = 0;
  #deleteAt = new WeakMap();
  #second = 0;
  #used = { readUnits: new Map(), writeUnits: new Map() };

  constructor(private readonly world) {}

  get bytes() {
    return this.stored.items().reduce((sum, item) => sum + bytesOfItem(item), 0);
  }

  async get(key) {
    this.#admit('readUnits', key.pk);
    this.#charge('readUnits', key.pk, readUnits(bytesOfItem(this.stored.find(key))));
    return this.served.get(key);
  }

  async getBatch(pks) {
    const { world } = this;
    const dropsSome = world.strikes('unprocessed');
    const unread = pks.filter(
      (pk) => (dropsSome && world.random.chance(0.5)) || this.#isFull('readUnits', pk),
    );
    const read = unread.length > 0 ? pks.filter((pk) => !unread.includes(pk)) : pks;
    if (read.length === 0 && pks.length > 0) return { items: [], unread };
    for (const pk of read) this.#charge('readUnits', pk, readUnits(bytesOfItem(this.stored.find({ pk }))));
    const { items } = await this.served.getBatch(read);
    return { items: items.reverse(), unread };
  }

  async query(query) {
    const { world } = this;
    this.#admit('readUnits', query.pk);
    if (world.strikes('shortPage')) {
      if (query.after !== undefined && world.random.chance(0.4)) return { items: [], last: query.after };
      query = { ...query, limit: Math.min(query.limit ?? 2, world.random.int(1, 2)) };
    }
    const page = await this.served.query(query);
    const bytes = page.items.reduce((sum, item) => sum + bytesOfItem(item), 0);
    this.#charge('readUnits', query.pk, readUnits(bytes));
    return page;
  }

  async put(item, condition = undefined) {
    if (
      Buffer.byteLength(item.pk) > LONGEST_KEY ||
      !item.pk.isWellFormed() ||
      !Number.isFinite(+(item.sk ?? 0))
    )
      throw serviceError('ValidationException', `DynamoDB cannot store the key ${item.pk} ${item.sk}`);
    if (item.expiresAt !== undefined && !Number.isFinite(item.expiresAt))
      throw serviceError('ValidationException', `DynamoDB cannot store the TTL ${item.expiresAt}`);
    this.#admit('writeUnits', item.pk);
    const old = this.stored.find(item);
    this.#charge('writeUnits', item.pk, writeUnits(Math.max(bytesOfItem(item), bytesOfItem(old))));
    // Text goes over the wire as UTF-8, and bytes come back as no Buffer.
    const sent = { ...item, text: item.text?.toWellFormed(), data: item.data && new Uint8Array(item.data) };
    const outcome = await this.served.put(sent, condition);
    if (outcome.written && (old?.timers || item.timers)) this.#reindex(item);
    return outcome;
  }

  async delete(key) {
    this.#admit('writeUnits', key.pk);
    const old = this.stored.find(key);
    this.#charge('writeUnits', key.pk, writeUnits(bytesOfItem(old)));
    await this.served.delete(key);
    if (old?.timers) this.#reindex({ pk: key.pk });
  }

  listTimers(kind, group, after) {
    this.world.usage.readUnits += 0.5;
    return this.#index.listTimers(kind, group, after);
  }

  /** Stores an item as if it had long been there. */
  restore(item) {
    void this.stored.put(item);
    if (item.timers) void this.#index.put({ pk: item.pk, timers: item.timers });
  }

  expire() {
    const { world } = this;
    for (const item of this.stored.items()) {
      if (!(item.expiresAt <= world.now)) continue;
      if (!this.#deleteAt.has(item)) this.#deleteAt.set(item, item.expiresAt + world.ttlDelay());
      if (this.#deleteAt.get(item) > world.now) continue;
      void this.stored.delete(item);
      if (item.timers) this.#reindex({ pk: item.pk });
      world.note('ttl');
    }
  }

  #reindex({ pk, timers = undefined }) {
    const { world } = this;
    const update = () => void (timers ? this.#index.put({ pk, timers }) : this.#index.delete({ pk }));
    if (world.strikes('indexLag'))
      this.#indexedAt = Math.max(this.#indexedAt, world.now + world.random.int(100, 8000));
    if (this.#indexedAt < world.now) update();
    else world.scheduler.after(this.#indexedAt - world.now, update);
  }

  #isFull(units, pk) {
    const second = Math.floor(this.world.now / 1000);
    if (second !== this.#second) {
      this.#second = second;
      this.#used.readUnits.clear();
      this.#used.writeUnits.clear();
    }
    const isFull = this.#used[units].get(pk) >= UNITS_PER_SECOND[units];
    if (isFull) this.world.note('partitionLimit');
    return isFull;
  }

  #admit(units, pk) {
    if (this.#isFull(units, pk)) throw faultError(OVER_LIMIT);
  }

  #charge(units, pk, amount) {
    this.#used[units].set(pk, (this.#used[units].get(pk) ?? 0) + amount);
    this.world.usage[units] += amount;
  }
}
