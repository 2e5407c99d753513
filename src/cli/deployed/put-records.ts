import { type KinesisClient, PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { batchesOf, PUT_RECORDS_LIMITS } from '../../local/batches.js';
import { streamAddress } from '../../runtime/deployment.js';
import { systemClock } from '../../support/clock.js';
import { untilNoneLeft } from '../../support/concurrency.js';

export interface Entry {
  readonly Data: Buffer;
  readonly PartitionKey: string;
}

/** Ends once Kinesis has taken every entry. */
export async function putRecords(
  kinesis: KinesisClient,
  stream: string,
  entries: readonly Entry[],
): Promise<void> {
  for await (const batch of batchesOf(entries, PUT_RECORDS_LIMITS, ({ Data }) => Data.length)) {
    await untilNoneLeft(systemClock, batch, `putting records on ${stream}`, async (left) => {
      const reply = await kinesis.send(
        new PutRecordsCommand({ ...streamAddress(stream), Records: [...left] }),
      );
      return left.filter((_, at) => reply.Records?.[at]?.ErrorCode);
    });
  }
}
