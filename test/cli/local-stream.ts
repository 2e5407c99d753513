import {
  type _Record as KinesisRecord,
  DeleteStreamCommand,
  GetRecordsCommand,
  GetShardIteratorCommand,
  ListStreamsCommand,
  PutRecordsCommand,
} from '@aws-sdk/client-kinesis';
import { batchesOf, PUT_RECORDS_LIMITS } from './batches.js';
import type { Servers } from './servers.js';

/** kinesalite does not cap a reply's bytes, and this many of the largest records still fit in a string. */
const RECORDS_PER_READ = 300;
const WORTH_FREEING = 64 * 1024 * 1024;
/** Roughly what kinesalite keeps beside a record's data. */
const RECORD_OVERHEAD = 400;

/** A stream on the embedded server, with its one reader's place in each shard. */
export class LocalStream {
  readonly #lastRead = new Map<string, string>();
  #bytesRead = 0;

  constructor(
    private readonly servers: Servers,
    readonly name: string,
    private readonly shards: number,
    private readonly worthFreeing = WORTH_FREEING,
  ) {}

  create(): Promise<void> {
    return this.servers.createStream(this.name, this.shards);
  }

  /** Gives the shard that each record went to. */
  async put(records: readonly { Data: Buffer; PartitionKey: string }[]): Promise<string[]> {
    const shardIds: string[] = [];
    for await (const Records of batchesOf(records, PUT_RECORDS_LIMITS, ({ Data }) => Data.length)) {
      const reply = await this.servers.kinesis.send(
        new PutRecordsCommand({ StreamName: this.name, Records }),
      );
      shardIds.push(...reply.Records!.map(({ ShardId }) => ShardId!));
    }
    return shardIds;
  }

  /** Everything put on a shard since it was last read. */
  async read(ShardId: string): Promise<KinesisRecord[]> {
    const { kinesis } = this.servers;
    const after = this.#lastRead.get(ShardId);
    let { ShardIterator } = await kinesis.send(
      new GetShardIteratorCommand({
        StreamName: this.name,
        ShardId,
        ShardIteratorType: after ? 'AFTER_SEQUENCE_NUMBER' : 'TRIM_HORIZON',
        StartingSequenceNumber: after,
      }),
    );
    const records: KinesisRecord[] = [];
    while (ShardIterator) {
      const reply = await kinesis.send(new GetRecordsCommand({ ShardIterator, Limit: RECORDS_PER_READ }));
      records.push(...reply.Records!);
      ShardIterator = reply.Records!.length === RECORDS_PER_READ ? reply.NextShardIterator : undefined;
    }
    for (const { Data } of records) this.#bytesRead += Data!.length + RECORD_OVERHEAD;
    if (records.length > 0) this.#lastRead.set(ShardId, records.at(-1)!.SequenceNumber!);
    return records;
  }

  /** The server keeps every record in memory, so a stream that has all been read is now and then made anew. */
  async freeMemory(): Promise<void> {
    if (this.#bytesRead < this.worthFreeing) return;
    const { kinesis } = this.servers;
    await kinesis.send(new DeleteStreamCommand({ StreamName: this.name }));
    const exists = async () =>
      (await kinesis.send(new ListStreamsCommand({}))).StreamNames!.includes(this.name);
    while (await exists());
    await this.create();
    this.#lastRead.clear();
    this.#bytesRead = 0;
  }
}
