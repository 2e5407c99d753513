import { GetRecordsCommand, GetShardIteratorCommand } from '@aws-sdk/client-kinesis';

/** A stream on the embedded server, with its one reader's place in each shard. */
export class LocalStream {
  #lastRead = new Map();

  constructor(
    private servers,
    readonly name,
    private shards,
  ) {}

  create() {
    return this.servers.createStream(this.name, this.shards);
  }

  /** Everything put on a shard since it was last read. */
  async read(ShardId) {
    const { kinesis } = this.servers;
    const after = this.#lastRead.get(ShardId);
    const { ShardIterator } = await kinesis.send(
      new GetShardIteratorCommand({
        StreamName: this.name,
        ShardId,
        ShardIteratorType: after ? 'AFTER_SEQUENCE_NUMBER' : 'TRIM_HORIZON',
        StartingSequenceNumber: after,
      }),
    );
    const { Records } = await kinesis.send(new GetRecordsCommand({ ShardIterator }));
    if (Records.length > 0) this.#lastRead.set(ShardId, Records.at(-1).SequenceNumber);
    return Records;
  }
}
