import type { Format } from '../../job/format.js';
import { checkOptions } from '../../job/options.js';
import { isRow, type Row } from '../feeds/change.js';
import { rankOf, stampOfText } from '../feeds/rank.js';
import { wrongShape } from '../parts.js';
import { changeFeed, type ChangeFeedOptions, tableEmptied } from './change-feed.js';

type Metadata = Partial<Record<string, string>>;

interface DmsRecord extends Row {
  data?: unknown;
  metadata?: Metadata;
}

/** The tables in which DMS keeps its own status and errors. */
const CONTROL_TABLE = /^awsdms_/;
const OWN_FIELDS = ['data', 'metadata', 'control'];
const OLD_ROW_ADVICE =
  'To get whole old rows: in PostgreSQL, give the table REPLICA IDENTITY FULL; in MySQL, set ' +
  'binlog_row_image=FULL; in Oracle, add supplemental log data for all columns';

/** The task's settings choose the before-image's name, and may limit it to some columns. */
function oldRowOf(record: DmsRecord): Row | undefined {
  const others = Object.keys(record).filter((name) => !OWN_FIELDS.includes(name) && isRow(record[name]));
  const name = others.length === 1 ? others[0] : others.find((other) => /before/i.test(other));
  return name && isRow(record.data) ? { ...record.data, ...(record[name] as Row) } : undefined;
}

function rankOfChange(metadata: Metadata): string {
  const stampOf = (time: string | undefined) => (typeof time === 'string' ? stampOfText(time) : [0, 0]);
  const built = stampOf(metadata.timestamp);
  const committed = metadata['commit-timestamp'];
  if (!committed) return rankOf(...built, metadata['stream-position'], metadata['transaction-record-id']);
  return rankOf(
    ...stampOf(committed),
    metadata['stream-position'],
    metadata['transaction-record-id'],
    ...built,
  );
}

/** An AWS Database Migration Service task: the row, its commit time if the task sends that, and deletes. */
export function dms<Row = unknown>(options: ChangeFeedOptions = {}): Format<Row> {
  checkOptions('formats.dms()', options, { table: 'string' });
  return changeFeed(options, (record: DmsRecord | null, tables, warn) => {
    const metadata = record?.metadata;
    if (!metadata) throw wrongShape('a DMS record, with data and metadata', record);
    const { operation = '', 'table-name': table = '' } = metadata;
    const emptied = operation === 'drop-table' ? 'dropped' : operation.startsWith('truncate') && 'truncated';
    if (CONTROL_TABLE.test(table) || (metadata['record-type'] === 'control' && !emptied)) return undefined;
    if (!tables.accepts(warn, table, metadata['schema-name'])) return undefined;
    if (emptied) throw tableEmptied(table, emptied);

    const deleted = operation === 'delete';
    if (!record.data && deleted)
      throw new Error(`the delete has no old row in 'data', so it names no key. ${OLD_ROW_ADVICE}`);
    if (!record.data) throw wrongShape('a DMS record, with data and metadata', record);
    const change = {
      rank: rankOfChange(metadata),
      isSnapshot: operation === 'load',
      before: operation === 'update' ? oldRowOf(record) : undefined,
      oldRowAdvice: OLD_ROW_ADVICE,
    };
    return { value: record.data, time: metadata['commit-timestamp'] ?? metadata.timestamp, deleted, change };
  });
}
