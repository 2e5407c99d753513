import { GetRecordsCommand, GetShardIteratorCommand } from '@aws-sdk/client-kinesis';
import { streamName } from '../../src/runtime/deployment.js';

/** What a shard holds, as the events with which Lambda would invoke a function. */
export async function* batchesOf(kinesis, stream, ShardId, Limit = undefined) {
  const request = { StreamName: streamName(stream), ShardId, ShardIteratorType: 'TRIM_HORIZON' };
  let { ShardIterator } = await kinesis.send(new GetShardIteratorCommand(request));
  for (;;) {
    const { Records, NextShardIterator } = await kinesis.send(
      new GetRecordsCommand({ ShardIterator, Limit }),
    );
    if (Records.length === 0) return;
    yield {
      Records: Records.map(({ Data, SequenceNumber, ApproximateArrivalTimestamp }) => ({
        eventID: `${ShardId}:${SequenceNumber}`,
        eventSourceARN: stream.startsWith('arn:') ? stream : `stream/${stream}`,
        kinesis: {
          data: Buffer.from(Data).toString('base64'),
          sequenceNumber: SequenceNumber,
          approximateArrivalTimestamp: ApproximateArrivalTimestamp / 1000,
        },
      })),
    };
    ShardIterator = NextShardIterator;
  }
}

/** The context of an invocation that starts now. */
export function contextFor(timeoutMs) {
  const deadline = Date.now() + timeoutMs;
  return { getRemainingTimeInMillis: () => deadline - Date.now() };
}
