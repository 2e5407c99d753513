import type { Format } from '../../job/format.js';
import type { FeedEvent } from '../feeds/change.js';
import { NameFilter } from '../name-filter.js';
import { envelopeFormat, type Warn } from '../parts.js';

export interface ChangeFeedOptions {
  /** Reads only this table's changes, from a stream that carries several. `name` or `schema.name`. */
  table?: string;
}

export function changeFeed<Message, Row>(
  { table }: ChangeFeedOptions,
  open: (message: Message, tables: NameFilter, warn: Warn) => FeedEvent | undefined,
): Format<Row> {
  const tables = new NameFilter('table', table);
  return tables.attachTo(
    envelopeFormat((message: Message, warn) => open(message, tables, warn) as FeedEvent<Row> | undefined),
  );
}

export function tableEmptied(table: string | undefined, how: 'truncated' | 'dropped'): Error {
  const subject = table ? `the table ${table}` : 'the table';
  return new Error(`${subject} was ${how}, which names no rows to delete: those stored stay`);
}
