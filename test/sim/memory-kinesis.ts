import {
  GetRecordsCommand,
  GetShardIteratorCommand,
  ListShardsCommand,
  PutRecordsCommand,
} from '@aws-sdk/client-kinesis';
import { hash } from 'node:crypto';
import { lowerBound } from '../../src/support/lists.js';
import { serviceError } from '../../src/testing/memory-dynamodb.js';

const HASH_SPACE = 2 ** 32;
const MiB = 1024 * 1024;

export class MemoryStream {
  shards = [];
  /** Called with each new shard and each new record's shard. */
  listeners = [];

  constructor(
    shardCount,
    private readonly now,
    /** By default it soon gains a digit, as sequence numbers may. */
    private sequence = 10n ** 20n - 2000n,
  ) {
    const edge = (at) => Math.floor((at * HASH_SPACE) / shardCount);
    for (let at = 0; at < shardCount; at++) this.#open(edge(at), edge(at + 1));
  }

  get open() {
    return this.shards.filter(({ closed }) => !closed).sort((a, b) => a.from - b.from);
  }

  get records() {
    return this.shards.flatMap(({ records }) => records);
  }

  put(PartitionKey, Data, shard = this.#shardOf(PartitionKey)) {
    this.sequence += 97n;
    const record = {
      PartitionKey,
      Data,
      SequenceNumber: String(this.sequence),
      ApproximateArrivalTimestamp: new Date(this.now()),
    };
    shard.records.push(record);
    for (const listener of this.listeners) listener(shard);
    return { ShardId: shard.id, SequenceNumber: record.SequenceNumber };
  }

  split(shard) {
    const middle = Math.floor((shard.from + shard.to) / 2);
    shard.closed = true;
    this.#open(shard.from, middle);
    this.#open(middle, shard.to);
  }

  merge(first, second) {
    first.closed = second.closed = true;
    this.#open(first.from, second.to);
  }

  #shardOf(partitionKey) {
    const place = Number.parseInt(hash('md5', partitionKey).slice(0, 8), 16);
    return this.shards.find(({ closed, from, to }) => !closed && from <= place && place < to);
  }

  #open(from, to) {
    const id = `shardId-${String(this.shards.length).padStart(12, '0')}`;
    // Records before `trimmed` have passed the stream's retention.
    this.shards.push({ id, from, to, closed: false, records: [], trimmed: 0 });
  }
}

/** As much of Kinesis as the runtime uses, in memory. */
export class MemoryKinesis {
  streams = new Map();

  constructor(private readonly now) {}

  create(name, shards, firstSequence = undefined) {
    this.streams.set(name, new MemoryStream(shards, this.now, firstSequence));
    return this.streams.get(name);
  }

  async send(command) {
    return this.execute(command);
  }

  /** `most` cuts a reply short, down to no records at all. */
  execute(command, most = Infinity) {
    if (command instanceof PutRecordsCommand) return this.#put(command.input);
    if (command instanceof ListShardsCommand) return this.#list(command.input, Math.max(1, most));
    if (command instanceof GetShardIteratorCommand) return this.#iterator(command.input);
    if (command instanceof GetRecordsCommand) return this.#read(command.input, most);
    throw new Error(`${command.constructor.name} is not supported`);
  }

  #stream(name) {
    if (!this.streams.has(name)) throw serviceError('ResourceNotFoundException');
    return this.streams.get(name);
  }

  #put({ StreamName, Records }) {
    const sizes = Records.map(({ Data, PartitionKey }) => Data.length + Buffer.byteLength(PartitionKey));
    const isTooLarge = sizes.some((size) => size > MiB) || sizes.reduce((a, b) => a + b, 0) > 5 * MiB;
    const hasBadKey = Records.some(
      ({ PartitionKey }) => PartitionKey.length === 0 || PartitionKey.length > 256,
    );
    if (Records.length === 0 || Records.length > 500 || isTooLarge || hasBadKey)
      throw serviceError('ValidationException');
    const stream = this.#stream(StreamName);
    return {
      FailedRecordCount: 0,
      Records: Records.map(({ PartitionKey, Data }) => stream.put(PartitionKey, Data)),
    };
  }

  #list({ StreamName, NextToken }, most) {
    const [name, from] = NextToken ? JSON.parse(NextToken) : [StreamName, 0];
    const { shards } = this.#stream(name);
    const Shards = shards.slice(from, from + most).map(({ id, closed }) => ({
      ShardId: id,
      SequenceNumberRange: { EndingSequenceNumber: closed ? '9'.repeat(56) : undefined },
    }));
    return {
      Shards,
      NextToken: from + most < shards.length ? JSON.stringify([name, from + most]) : undefined,
    };
  }

  #iterator({ StreamName, ShardId, ShardIteratorType, StartingSequenceNumber, Timestamp }) {
    const { records } = this.#stream(StreamName).shards.find(({ id }) => id === ShardId);
    const isBefore = {
      TRIM_HORIZON: () => false,
      AFTER_SEQUENCE_NUMBER: ({ SequenceNumber }) => BigInt(SequenceNumber) <= BigInt(StartingSequenceNumber),
      AT_TIMESTAMP: ({ ApproximateArrivalTimestamp }) => ApproximateArrivalTimestamp < Timestamp,
    }[ShardIteratorType];
    return { ShardIterator: JSON.stringify([StreamName, ShardId, lowerBound(records, isBefore)]) };
  }

  #read({ ShardIterator, Limit = 10_000 }, most) {
    const [name, shardId, asked] = JSON.parse(ShardIterator);
    const { records, closed, trimmed } = this.#stream(name).shards.find(({ id }) => id === shardId);
    const from = Math.max(asked, trimmed);
    const Records = records.slice(from, from + Math.min(Limit, most));
    const next = records[from + Records.length];
    return {
      Records,
      MillisBehindLatest: next ? Math.max(1, this.now() - next.ApproximateArrivalTimestamp) : 0,
      NextShardIterator: closed && !next ? undefined : JSON.stringify([name, shardId, from + Records.length]),
    };
  }
}
