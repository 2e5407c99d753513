import type { Format, FormatEvent } from '../../job/format.js';
import { checkOptions } from '../../job/options.js';
import { envelopeFormat } from '../parts.js';

export interface ChangeFeedOptions {
  /** Reads only this table's changes, from a stream that carries several. `name` or `schema.name`. */
  table?: string;
}

/** Whether changes to a table are to be read. */
export type TableFilter = (name?: string, schema?: string) => boolean;

export function changeFeed<Change, Row>(
  where: string,
  options: ChangeFeedOptions,
  open: (change: Change, isWanted: TableFilter) => FormatEvent | undefined,
): Format<Row> {
  checkOptions(where, options, { table: 'string' });
  const { table } = options;
  const isWanted: TableFilter = (name, schema) => !table || table === name || table === `${schema}.${name}`;
  return envelopeFormat((change: Change) => open(change, isWanted) as FormatEvent<Row> | undefined);
}
