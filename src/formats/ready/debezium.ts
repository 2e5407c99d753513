import type { Format } from '../../job/format.js';
import { parseJson } from '../json.js';
import { wrongShape } from '../parts.js';
import { changeFeed, type ChangeFeedOptions } from './change-feed.js';

interface Message {
  op?: string;
  before?: unknown;
  after?: unknown;
  ts_ms?: number;
  source?: { ts_ms?: number; db?: string; schema?: string; table?: string; collection?: string };
  /** The message itself, when it is sent with its schema. */
  payload?: Message | null;
}

/** Schema changes, transaction boundaries, logical messages and heartbeats. */
function isControl(message: Message): boolean {
  if (message.op !== undefined) return message.op === 'm';
  const fields = Object.keys(message);
  const has = (field: string) => fields.includes(field);
  return (
    has('ddl') || has('tableChanges') || (has('status') && has('event_count')) || fields.join() === 'ts_ms'
  );
}

/** A Debezium connector, with or without schemas: the row, when the database changed it, and deletes. */
export function debezium<Row = unknown>(options: ChangeFeedOptions = {}): Format<Row> {
  return changeFeed('formats.debezium()', options, (record: Message | null, isWanted) => {
    const message = record?.payload === undefined ? record : record.payload;
    // A null is the tombstone that follows a delete.
    if (message === null || isControl(message)) return undefined;
    const { op, source = {} } = message;
    if (!op) throw wrongShape('a Debezium change, with op, before and after', record);
    if (!isWanted(source.table ?? source.collection, source.schema ?? source.db)) return undefined;
    if (op === 't')
      throw new Error('the table was truncated, which names no rows to delete: those stored stay');

    const image = op === 'd' ? 'before' : 'after';
    const row = message[image];
    if (!row) throw wrongShape(`a Debezium change with the row in '${image}'`, message);
    // The MongoDB connector sends each document as JSON text.
    const value = typeof row === 'string' ? parseJson(row) : row;
    return { value, time: source.ts_ms ?? message.ts_ms, deleted: op === 'd' };
  });
}
