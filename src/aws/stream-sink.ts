import { type KinesisClient, PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { type Outgoing, partitionKeyOf } from '../operators/outgoing.js';
import { streamAddress } from '../runtime/deployment.js';
import type { Sink } from '../runtime/services.js';
import { SINK_LIMITS } from './sink-limits.js';

/** Sends to a Kinesis stream, by name or ARN. */
export class StreamSink implements Sink {
  readonly limits = SINK_LIMITS.stream;

  constructor(
    private readonly client: Pick<KinesisClient, 'send'>,
    private readonly stream: string,
  ) {}

  async send(records: readonly Outgoing[]): Promise<readonly Outgoing[]> {
    const Records = records.map((record) => ({
      PartitionKey: partitionKeyOf(record),
      Data: Buffer.from(record.json),
    }));
    const reply = await this.client.send(new PutRecordsCommand({ ...streamAddress(this.stream), Records }));
    return reply.FailedRecordCount ? records.filter((_, at) => reply.Records![at]!.ErrorCode) : [];
  }
}
