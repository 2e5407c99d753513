import type { Format } from '../../job/format.js';
import { wrongShape } from '../parts.js';
import { changeFeed, type ChangeFeedOptions } from './change-feed.js';

interface DmsRecord {
  data?: unknown;
  metadata?: Partial<Record<string, string>>;
}

/** The tables in which DMS keeps its own status and errors. */
const CONTROL_TABLE = /^awsdms_/;

/** An AWS Database Migration Service task: the row, its commit time if the task sends that, and deletes. */
export function dms<Row = unknown>(options: ChangeFeedOptions = {}): Format<Row> {
  return changeFeed('formats.dms()', options, (record: DmsRecord | null, isWanted) => {
    const metadata = record?.metadata;
    if (!metadata) throw wrongShape('a DMS record, with data and metadata', record);
    const table = metadata['table-name'] ?? '';
    if (metadata['record-type'] === 'control' || CONTROL_TABLE.test(table)) return undefined;
    if (!isWanted(table, metadata['schema-name'])) return undefined;
    if (!record.data) throw wrongShape('a DMS record, with data and metadata', record);
    const time = metadata['commit-timestamp'] ?? metadata.timestamp;
    return { value: record.data, time, deleted: metadata.operation === 'delete' };
  });
}
