// Lambda never calls a handler for a quiet shard, so quiet and stuck look alike until Kinesis is asked.
import {
  type _Record,
  GetRecordsCommand,
  GetShardIteratorCommand,
  ListShardsCommand,
  type Shard,
} from '@aws-sdk/client-kinesis';
import { MINUTE } from '../job/duration.js';
import { isCovered, type Progress } from '../state/progress.js';
import { streamAddress } from './deployment.js';
import type { JobContext } from './layout.js';
import type { Services } from './services.js';

/** A shard allows five reads a second, and Lambda's own poller needs some. */
const READS_PER_PROBE = 3;
const RECORDS_PER_READ = 2000;
/** Arrival stamps are approximate, and so are clocks. */
const TIMESTAMP_SLACK = 5 * MINUTE;

export async function listShards(kinesis: Services['kinesis'], stream: string): Promise<Shard[]> {
  const shards: Shard[] = [];
  let NextToken: string | undefined;
  do {
    const reply = await kinesis.send(
      new ListShardsCommand(NextToken ? { NextToken } : streamAddress(stream)),
    );
    shards.push(...(reply.Shards ?? []));
    ({ NextToken } = reply);
  } while (NextToken);
  return shards;
}

export interface Probe {
  /** What it saw after the shard's recorded position. */
  readonly unread: readonly _Record[];
  /** `tip`: there was nothing more at that moment. `end`: the shard is closed, and never will be. */
  readonly reached: 'tip' | 'end' | 'neither';
  /** The shard had nothing unread up to this wall-clock time, so the next probe can start there. */
  readonly quietThrough: number | undefined;
}

export interface ProbeTarget {
  readonly stream: string;
  readonly shardId: string;
  readonly progress: Progress;
  readonly quietThrough: number | undefined;
}

function startOf(
  { deployment: { startAt } }: JobContext,
  { progress, quietThrough = -Infinity }: ProbeTarget,
) {
  const at = (time: number) => ({ ShardIteratorType: 'AT_TIMESTAMP' as const, Timestamp: new Date(time) });
  // From an old position it can take many empty reads to reach the tip.
  const resumeAt = quietThrough - TIMESTAMP_SLACK;
  if (resumeAt > (progress.arrival ?? startAt ?? -Infinity) + TIMESTAMP_SLACK) return at(resumeAt);
  if (progress.sequence)
    return { ShardIteratorType: 'AFTER_SEQUENCE_NUMBER' as const, StartingSequenceNumber: progress.sequence };
  return startAt === undefined ? { ShardIteratorType: 'TRIM_HORIZON' as const } : at(startAt);
}

/** Reads a shard after its recorded position, until the tip or until `isEnough` of what it found. */
export async function probe(
  context: JobContext,
  target: ProbeTarget,
  isEnough: (unread: readonly _Record[]) => Promise<boolean>,
): Promise<Probe> {
  const { kinesis, clock } = context.services;
  const address = streamAddress(target.stream);
  const request = { ...address, ShardId: target.shardId, ...startOf(context, target) };
  let { ShardIterator } = await kinesis.send(new GetShardIteratorCommand(request));
  let { quietThrough } = target;
  const unread: _Record[] = [];
  for (let reads = 0; ShardIterator && reads < READS_PER_PROBE; reads++) {
    const askedAt = clock.now();
    const arn = 'StreamARN' in address ? address : {};
    const reply = await kinesis.send(
      new GetRecordsCommand({ ...arn, ShardIterator, Limit: RECORDS_PER_READ }),
    );
    const { Records = [], MillisBehindLatest = Infinity } = reply;
    const found = Records.filter(
      ({ SequenceNumber }) => !isCovered(SequenceNumber!, target.progress.sequence),
    );
    unread.push(...found);
    if (unread.length === 0 && MillisBehindLatest < Infinity) {
      quietThrough = Math.max(quietThrough ?? -Infinity, askedAt - MillisBehindLatest);
    }
    if (found.length > 0 && (await isEnough(found))) break;
    ShardIterator = reply.NextShardIterator;
    if (ShardIterator && MillisBehindLatest === 0 && Records.length < RECORDS_PER_READ)
      return { unread, reached: 'tip', quietThrough };
  }
  return { unread, reached: ShardIterator ? 'neither' : 'end', quietThrough };
}
