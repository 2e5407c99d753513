import type { InputRecord } from '../runtime/services.js';

export interface RecordToDeliver {
  /** Rises from record to record in a shard. */
  readonly ordinal: number | string;
  readonly data: Buffer;
  readonly arrival: number;
}

export const shardIdOf = (shard: number): string => `shardId-${String(shard).padStart(12, '0')}`;

/** A record as Lambda would deliver it. `stream` is a name or an ARN. */
export function lambdaRecordOf(
  { ordinal, data, arrival }: RecordToDeliver,
  stream: string,
  shardId: string,
  fromFile?: InputRecord['fromFile'],
): InputRecord {
  const sequenceNumber = String(ordinal);
  return {
    eventID: `${shardId}:${sequenceNumber}`,
    eventSourceARN: stream.startsWith('arn:') ? stream : `stream/${stream}`,
    kinesis: { data: data.toString('base64'), sequenceNumber, approximateArrivalTimestamp: arrival / 1000 },
    fromFile,
  };
}
