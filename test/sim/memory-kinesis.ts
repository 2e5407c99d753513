import { hash } from 'node:crypto';
import { DAY, MINUTE } from '../../src/job/duration.js';
import { serviceError } from '../../src/memory/memory-table.js';
import { streamName } from '../../src/runtime/deployment.js';
import { lowerBound } from '../../src/support/lists.js';
import { faultError, OVER_LIMIT, RateLimit } from './rate-limit.js';

const HASH_SPACE = 2 ** 32;
const MiB = 1024 * 1024;
const ITERATOR_LIFE = 5 * MINUTE;
const BYTES_PER_READ = 10 * MiB;
/** Of a shard's five, one goes to Lambda's poller. */
const READS_PER_SECOND = 4;
/** An empty stretch is never longer than the stream's retention. */
const RETENTION = DAY;

class Shard {
  closedAt = Infinity;
  records = [];
  /** Records before this one have passed the stream's retention. */
  trimmed = 0;
  limits = {
    records: new RateLimit(1000),
    bytes: new RateLimit(MiB),
    iterators: new RateLimit(5),
    reads: new RateLimit(READS_PER_SECOND),
    readBytes: new RateLimit(2 * MiB),
  };

  constructor(
    readonly id,
    readonly from,
    readonly to,
    readonly openedAt,
  ) {}

  get isClosed() {
    return this.closedAt < Infinity;
  }
}

export class MemoryStream {
  shards = [];
  /** Called with each new record's shard. */
  listeners = [];

  constructor(
    private readonly kinesis,
    shardCount,
    /** By default it soon gains a digit, as sequence numbers may. */
    public sequence = 10n ** 20n - 2000n,
  ) {
    const edge = (at) => Math.floor((at * HASH_SPACE) / shardCount);
    for (let at = 0; at < shardCount; at++) this.#open(edge(at), edge(at + 1));
  }

  get open() {
    return this.shards.filter(({ isClosed }) => !isClosed).sort((a, b) => a.from - b.from);
  }

  get records() {
    return this.shards.flatMap(({ records }) => records);
  }

  /** A producer's put, which no limit stops. Returns the record. */
  put(partitionKey, data, shard = this.shardOf(partitionKey)) {
    const arrival = this.kinesis.now();
    const readableAt = Math.max(arrival + this.kinesis.putDelay(), shard.records.at(-1)?.readableAt ?? 0);
    const record = { partitionKey, data, sequence: String((this.sequence += 97n)), arrival, readableAt };
    shard.records.push(record);
    for (const listener of this.listeners) listener(shard);
    return record;
  }

  /** Puts a record if its shard's limits allow. */
  offer(partitionKey, data) {
    const [shard, now] = [this.shardOf(partitionKey), this.kinesis.now()];
    const { records, bytes } = shard.limits;
    const size = data.length + partitionKey.length;
    if (records.wait(now) > 0 || bytes.wait(now, size) > 0) return (this.kinesis.note('shardLimit'), false);
    records.spend(now);
    bytes.spend(now, size);
    this.put(partitionKey, data, shard);
    return true;
  }

  split(shard) {
    const middle = Math.floor((shard.from + shard.to) / 2);
    shard.closedAt = this.kinesis.now();
    this.#open(shard.from, middle);
    this.#open(middle, shard.to);
  }

  merge(first, second) {
    first.closedAt = second.closedAt = this.kinesis.now();
    this.#open(first.from, second.to);
  }

  shardOf(partitionKey) {
    const place = Number.parseInt(hash('md5', partitionKey).slice(0, 8), 16);
    return this.shards.find(({ isClosed, from, to }) => !isClosed && from <= place && place < to);
  }

  #open(from, to) {
    const id = `shardId-${String(this.shards.length).padStart(12, '0')}`;
    this.shards.push(new Shard(id, from, to, this.kinesis.now()));
  }
}

/** Kinesis in memory, with its limits, behind the engine's `Streams`. Each call takes effect as it is made. */
export class MemoryKinesis {
  streams = new Map();
  /** How long a put takes to become readable. */
  putDelay = () => 0;
  /** How much of a shard's empty time one read gets through. */
  stretchPerRead = Infinity;

  constructor(
    readonly now,
    /** Told of each limit that bites. */
    readonly note = () => {},
  ) {}

  create(name, shards, firstSequence = undefined) {
    this.streams.set(name, new MemoryStream(this, shards, firstSequence));
    return this.streams.get(name);
  }

  stream(name) {
    const stream = this.streams.get(streamName(name));
    if (!stream) throw serviceError('ResourceNotFoundException');
    return stream;
  }

  async listShards(stream) {
    return this.stream(stream).shards.map(({ id, isClosed }) => ({ shardId: id, isClosed }));
  }

  async iterator(stream, shardId, start) {
    const { records, openedAt, limits } = this.#shard(stream, shardId);
    this.#spend(limits.iterators);
    if (start === 'oldest') return this.#iteratorAt(shardId, 0, openedAt);
    if ('atTime' in start) {
      const index = lowerBound(records, ({ arrival }) => arrival < start.atTime);
      return this.#iteratorAt(shardId, index, Math.max(openedAt, start.atTime));
    }
    const index = lowerBound(records, ({ sequence }) => BigInt(sequence) <= BigInt(start.afterSequence));
    return this.#iteratorAt(shardId, index, records[index - 1]?.arrival ?? openedAt);
  }

  /** A `limit` of 0 stands for a reply that is empty for no reason. */
  async read(stream, iterator, limit) {
    const [shardId, asked, askedTime, issuedAt] = JSON.parse(iterator);
    const now = this.now();
    if (now - issuedAt > ITERATOR_LIFE) {
      this.note('expiredIterator');
      throw faultError('ExpiredIteratorException');
    }
    const { records, trimmed, closedAt, limits } = this.#shard(stream, shardId);
    this.#spend(limits.reads, limits.readBytes);

    const from = Math.max(asked, trimmed);
    let [to, bytes] = [from, 0];
    let time = Math.max(askedTime, Math.min(now - RETENTION, records[from]?.arrival ?? Infinity));
    const isReadable = (record) => record?.readableAt <= now;
    const hasRoom = () => to - from < limit && bytes < BYTES_PER_READ;
    for (; hasRoom() && isReadable(records[to]) && records[to].arrival <= time + this.stretchPerRead; to++) {
      time = Math.max(time, records[to].arrival);
      bytes += records[to].data.length;
    }
    limits.readBytes.spend(now, bytes);

    const reach = time + this.stretchPerRead;
    if (hasRoom()) time = Math.min(now, reach);
    const isAtTip = !isReadable(records[to]) && reach >= Math.min(now, closedAt);
    if (!isAtTip && to === from && limit > 0) this.note('emptyStretch');
    const isDrained = isAtTip && closedAt <= now && to === records.length;
    return {
      records: records.slice(from, to),
      next: isDrained ? undefined : this.#iteratorAt(shardId, to, time),
      millisBehind: isAtTip ? 0 : Math.max(1, now - time),
    };
  }

  #iteratorAt(shardId, index, time) {
    return JSON.stringify([shardId, index, time, this.now()]);
  }

  #shard(stream, shardId) {
    const shard = this.stream(stream).shards.find(({ id }) => id === shardId);
    if (!shard) throw serviceError('ResourceNotFoundException');
    return shard;
  }

  #spend(calls, bytes = undefined) {
    const now = this.now();
    if (calls.wait(now) === 0 && !bytes?.wait(now)) return calls.spend(now);
    this.note('readLimit');
    throw faultError(OVER_LIMIT);
  }
}
