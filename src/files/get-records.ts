// Saved Kinesis records: the output of `aws kinesis get-records`, or the event that a Lambda function was given.

interface SavedRecord {
  SequenceNumber?: unknown;
  Data?: unknown;
  kinesis?: { sequenceNumber?: unknown; data?: unknown };
}

function base64Of(record: SavedRecord | null): unknown {
  if (record?.SequenceNumber !== undefined) return record.Data;
  return record?.kinesis?.sequenceNumber === undefined ? undefined : record.kinesis.data;
}

/** Each record's own bytes. Undefined if the value is anything else. */
export function savedRecordsIn(value: unknown): Buffer[] | undefined {
  const reply = value as {
    Records?: unknown;
    MillisBehindLatest?: unknown;
    NextShardIterator?: unknown;
  } | null;
  if (!Array.isArray(reply?.Records)) return undefined;
  const texts = reply.Records.map(base64Of);
  if (!texts.every((text) => typeof text === 'string')) return undefined;
  if (texts.length === 0 && (reply.MillisBehindLatest ?? reply.NextShardIterator) === undefined)
    return undefined;
  return texts.map((text) => Buffer.from(text, 'base64'));
}
