import { digest } from '../support/digest.js';

/** A record ready to be sent. */
export interface Outgoing {
  /** A side output's name. Without one, it is a result. */
  readonly to?: string;
  readonly id: string;
  readonly key: string | null;
  readonly json: string;
}

const LONGEST_PARTITION_KEY = 256;
const ID_START = '{"id":"';

export function partitionKeyOf({ id, key }: Pick<Outgoing, 'id' | 'key'>): string {
  const text = key ?? id;
  return text.length <= LONGEST_PARTITION_KEY && text.isWellFormed()
    ? text
    : digest(JSON.stringify(text), 22);
}

/** As a sink's limits count it. */
export function bytesOf(record: Outgoing): number {
  return Buffer.byteLength(record.json) + Buffer.byteLength(partitionKeyOf(record));
}

/** `json` is the value's. */
export function resultRecord(
  id: string,
  key: string | null,
  time: number,
  json: string,
  to?: string,
): Outgoing {
  // Joining makes one string. A template would leave a tree of pieces, to be walked each time it is written.
  const parts = [ID_START, id, '","key":', JSON.stringify(key), ',"time":', time, ',"value":', json, '}'];
  const text = parts.join('');
  // The id may be such a tree too, and a slice lets it go.
  return { to, id: text.slice(ID_START.length, ID_START.length + id.length), key, json: text };
}

/** A table's result has two more fields, after the value. */
export function withVersion(record: Outgoing, version: number, deleted: boolean): Outgoing {
  return { ...record, json: `${record.json.slice(0, -1)},"version":${version},"deleted":${deleted}}` };
}

export function checkSize(record: Outgoing, limit: number): Outgoing {
  // A character takes at most three bytes, so most records need no counting.
  if (record.json.length * 4 <= limit || bytesOf(record) <= limit) return record;
  throw new RangeError(`the result takes ${bytesOf(record)} bytes; the limit is ${limit}`);
}
