import type { InputRecord } from '../runtime/services.js';
import type { ReplayRecord } from './merge.js';

/** A record as Lambda would deliver it, but with the replay's position and times. */
export function lambdaRecordOf(
  { data, ordinal, arrival, watermark, from, line }: ReplayRecord,
  stream: string,
  shardId: string,
  sequenceNumber = String(ordinal),
): InputRecord {
  return {
    eventID: `${shardId}:${sequenceNumber}`,
    eventSourceARN: `arn:aws:kinesis:us-east-1:000000000000:stream/${stream}`,
    kinesis: { data: data.toString('base64'), sequenceNumber, approximateArrivalTimestamp: arrival / 1000 },
    fromFile: { file: from.label, line, watermark },
  };
}
