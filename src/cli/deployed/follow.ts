// Reads a stream or a stored side output as it grows.
import { GetRecordsCommand, GetShardIteratorCommand, type KinesisClient } from '@aws-sdk/client-kinesis';
import { setTimeout as sleep } from 'node:timers/promises';
import { KinesisStreams } from '../../aws/kinesis-streams.js';
import { MINUTE, SECOND } from '../../job/duration.js';
import { streamAddress } from '../../runtime/deployment.js';
import type { SideOutputs } from '../../state/side-outputs.js';

/** A shard allows five reads a second. This leaves four to the stream's real consumers. */
const PAUSE = SECOND;
/** Writers stamp a side output before they store it, so a stamp this old may still turn up. */
const STRAGGLERS = MINUTE;

export interface Reach {
  /** Start at the oldest record, not after the newest. */
  readonly fromStart: boolean;
  /** Wait for more on reaching the newest record. */
  readonly follow: boolean;
}

class ShardReader {
  atTip = false;
  ended = false;
  #iterator?: string;
  #lastRead?: string;

  constructor(
    private readonly kinesis: KinesisClient,
    private readonly stream: string,
    private readonly shardId: string,
    private readonly start: 'TRIM_HORIZON' | 'LATEST',
    /** A busy shard is never read empty, so a record that arrived after this time also counts as its tip. */
    private readonly until: number,
  ) {}

  async read(): Promise<string[]> {
    try {
      const ShardIterator = (this.#iterator ??= await this.#seek());
      const reply = await this.kinesis.send(new GetRecordsCommand({ ShardIterator }));
      const records = reply.Records ?? [];
      this.#iterator = reply.NextShardIterator;
      this.#lastRead = records.at(-1)?.SequenceNumber ?? this.#lastRead;
      this.ended = !reply.NextShardIterator;
      const isPastEnd = Number(records.at(-1)?.ApproximateArrivalTimestamp) > this.until;
      this.atTip = this.ended || isPastEnd || (records.length === 0 && !reply.MillisBehindLatest);
      // A packed record has a line for each result.
      return records.flatMap(({ Data }) => Buffer.from(Data!).toString().trimEnd().split('\n'));
    } catch (error) {
      const { name } = error as Error;
      if (name === 'ExpiredIteratorException') this.#iterator = undefined;
      else if (name !== 'ProvisionedThroughputExceededException') throw error;
      this.atTip = false;
      return [];
    }
  }

  async #seek(): Promise<string | undefined> {
    const request = new GetShardIteratorCommand({
      ...streamAddress(this.stream),
      ShardId: this.shardId,
      ShardIteratorType: this.#lastRead ? 'AFTER_SEQUENCE_NUMBER' : this.start,
      StartingSequenceNumber: this.#lastRead,
    });
    return (await this.kinesis.send(request)).ShardIterator;
  }
}

export async function* followStream(
  kinesis: KinesisClient,
  stream: string,
  reach: Reach,
): AsyncGenerator<string[]> {
  const readers = new Map<string, ShardReader>();
  const until = reach.follow ? Infinity : Date.now();
  async function addNewShards(start: 'TRIM_HORIZON' | 'LATEST') {
    for (const { shardId: id } of await new KinesisStreams(kinesis).listShards(stream)) {
      if (!readers.has(id)) readers.set(id, new ShardReader(kinesis, stream, id, start, until));
    }
  }

  await addNewShards(reach.fromStart ? 'TRIM_HORIZON' : 'LATEST');
  for (;;) {
    const open = [...readers.values()].filter(({ ended, atTip }) => !ended && (reach.follow || !atTip));
    yield (await Promise.all(open.map((reader) => reader.read()))).flat();
    // A shard ends when it is split or merged, and its children carry on from their first record.
    if (open.some(({ ended }) => ended)) await addNewShards('TRIM_HORIZON');
    const caughtUp = [...readers.values()].every(({ atTip }) => atTip);
    if (caughtUp && !reach.follow) return;
    await sleep(PAUSE);
  }
}

export async function* followSideOutput(
  stored: SideOutputs,
  name: string,
  reach: Reach,
): AsyncGenerator<string[]> {
  const seen = new Map<string, number>();
  let after = reach.fromStart ? 0 : Date.now() - STRAGGLERS;
  for (let showing = reach.fromStart; ; showing = true) {
    const began = Date.now();
    for await (const { cursor, storedAt, lines } of stored.read(name, String(after))) {
      if (showing && !seen.has(cursor)) yield lines;
      seen.set(cursor, storedAt);
    }
    if (!reach.follow) return;
    after = began - STRAGGLERS;
    for (const [cursor, storedAt] of seen) if (storedAt < after) seen.delete(cursor);
    await sleep(PAUSE);
  }
}
