import {
  GetRecordsCommand,
  GetShardIteratorCommand,
  type GetShardIteratorInput,
  type KinesisClient,
  ListShardsCommand,
} from '@aws-sdk/client-kinesis';
import { streamAddress } from '../runtime/deployment.js';
import type { ListedShard, ShardPage, ShardStart, Streams } from '../runtime/services.js';

export class KinesisStreams implements Streams {
  constructor(private readonly client: Pick<KinesisClient, 'send'>) {}

  async listShards(stream: string): Promise<ListedShard[]> {
    const shards: ListedShard[] = [];
    let NextToken: string | undefined;
    do {
      // Kinesis refuses a stream's name beside a token.
      const reply = await this.client.send(
        new ListShardsCommand(NextToken ? { ...arnOf(stream), NextToken } : streamAddress(stream)),
      );
      for (const { ShardId, SequenceNumberRange } of reply.Shards ?? []) {
        shards.push({ shardId: ShardId!, isClosed: !!SequenceNumberRange?.EndingSequenceNumber });
      }
      ({ NextToken } = reply);
    } while (NextToken);
    return shards;
  }

  async iterator(stream: string, shardId: string, start: ShardStart): Promise<string> {
    const { ShardIterator } = await this.client.send(
      new GetShardIteratorCommand({ ...streamAddress(stream), ShardId: shardId, ...positionOf(start) }),
    );
    return ShardIterator!;
  }

  async read(stream: string, iterator: string, limit: number): Promise<ShardPage> {
    const reply = await this.client.send(
      new GetRecordsCommand({ ...arnOf(stream), ShardIterator: iterator, Limit: limit }),
    );
    return {
      records: (reply.Records ?? []).map(({ SequenceNumber, ApproximateArrivalTimestamp }) => ({
        sequence: SequenceNumber!,
        arrival: ApproximateArrivalTimestamp!.getTime(),
      })),
      next: reply.NextShardIterator || undefined,
      millisBehind: reply.MillisBehindLatest ?? Infinity,
    };
  }
}

/** For calls in which a token stands for the stream. One in another account still needs its ARN. */
function arnOf(stream: string): { StreamARN?: string } {
  const address = streamAddress(stream);
  return 'StreamARN' in address ? address : {};
}

function positionOf(start: ShardStart): Omit<GetShardIteratorInput, 'ShardId'> {
  if (start === 'oldest') return { ShardIteratorType: 'TRIM_HORIZON' };
  return 'afterSequence' in start
    ? { ShardIteratorType: 'AFTER_SEQUENCE_NUMBER', StartingSequenceNumber: start.afterSequence }
    : { ShardIteratorType: 'AT_TIMESTAMP', Timestamp: new Date(start.atTime) };
}
