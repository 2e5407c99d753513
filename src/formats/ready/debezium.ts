import type { Format } from '../../job/format.js';
import { checkOptions } from '../../job/options.js';
import { show } from '../../support/show.js';
import { isRow, type Row } from '../feeds/change.js';
import {
  type ColumnEncoding,
  type ConnectSchema,
  decodeColumns,
  type Encodings,
  encodingsIn,
  isEncoding,
  looksLikeDecimal,
} from '../feeds/debezium-columns.js';
import { rankOf, stampOfCount } from '../feeds/rank.js';
import { parseJson } from '../json.js';
import type { NameFilter } from '../name-filter.js';
import { type Warn, wrongShape } from '../parts.js';
import { changeFeed, type ChangeFeedOptions, tableEmptied } from './change-feed.js';

export interface DebeziumOptions extends ChangeFeedOptions {
  /**
   * `true` decodes decimals, dates and times by each message's schema. For messages without one, name the
   * columns: `{ price: { scale: 2 }, born: 'Date' }`. `false` leaves them encoded, with no warning.
   */
  decode?: boolean | Record<string, ColumnEncoding>;
}

interface Origin extends Row {
  connector?: string;
  ts_ms?: number;
  ts_us?: number;
  ts_ns?: number | bigint;
  snapshot?: boolean | string;
  db?: string;
  schema?: string;
  table?: string;
  collection?: string;
}

interface Message {
  op?: string;
  before?: unknown;
  after?: unknown;
  ts_ms?: number;
  source?: Origin;
  ddl?: string;
  tableChanges?: { type?: string }[];
  schema?: ConnectSchema | null;
  /** The message itself, when it is sent with its schema. */
  payload?: Message | null;
}

const WHERE = 'formats.debezium()';
/** The log positions of MySQL, PostgreSQL, SQL Server and Db2, Oracle, and MongoDB. A message has one set. */
const POSITION = ['file', 'pos', 'row', 'lsn', 'commit_lsn', 'change_lsn', 'event_serial_no', 'scn', 'ord'];
const OLD_ROW_SETTINGS: Partial<Record<string, string>> = {
  postgresql: 'in PostgreSQL, give the table REPLICA IDENTITY FULL',
  mysql: 'in MySQL, set binlog_row_image=FULL',
  oracle: 'in Oracle, add supplemental log data for all columns',
  mongodb: 'in MongoDB, turn on pre-images, and set capture.mode=change_streams_update_full_with_pre_image',
};

const UNAVAILABLE = '__debezium_unavailable_value';
const UNAVAILABLE_BYTES = Buffer.from(UNAVAILABLE);
const UNAVAILABLE_BASE64 = UNAVAILABLE_BYTES.toString('base64');

/** The placeholder for a large value that did not change. It takes the column's type: text, bytes, array or map. */
function isUnavailable(value: unknown): boolean {
  if (typeof value === 'string')
    return value === UNAVAILABLE || value === UNAVAILABLE_BASE64 || value.startsWith(`{"${UNAVAILABLE}"`);
  if (!Array.isArray(value)) return isRow(value) && Object.hasOwn(value, UNAVAILABLE);
  if (value.length === 1) return isUnavailable(value[0]);
  return value.length === UNAVAILABLE.length && UNAVAILABLE_BYTES.every((byte, at) => value[at] === byte);
}

function oldRowAdvice({ connector = '' }: Origin): string {
  return `To get whole old rows: ${OLD_ROW_SETTINGS[connector] ?? Object.values(OLD_ROW_SETTINGS).join('; ')}`;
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

const isInSnapshot = ({ snapshot }: Origin) => Boolean(snapshot) && snapshot !== 'false';

function reportEmptiedTables(
  { ddl, tableChanges, source = {} }: Message,
  tables: NameFilter,
  warn: Warn,
): void {
  // A snapshot describes each table by dropping and creating it.
  if (isInSnapshot(source)) return;
  const isDropped =
    tableChanges?.some(({ type }) => type === 'DROP') || /^\s*drop\s+table\b/i.test(ddl ?? '');
  if (!isDropped && !/^\s*truncate\b/i.test(ddl ?? '')) return;
  const names = source.table?.split(',') ?? [undefined];
  for (const name of names) {
    if (tables.accepts(warn, name, source.schema ?? source.db))
      throw tableEmptied(name, isDropped ? 'dropped' : 'truncated');
  }
}

function rankOfChange(source: Origin, isSnapshot: boolean): string {
  const [count, unit] = source.ts_ns
    ? ([source.ts_ns, 'ns'] as const)
    : ([source.ts_us ?? source.ts_ms ?? 0, source.ts_us ? 'us' : 'ms'] as const);
  // With no position, a snapshot row ranks below every change of the same stamp.
  return rankOf(...stampOfCount(count, unit), ...(isSnapshot ? [] : POSITION.map((name) => source[name])));
}

function warnOfEncoded(row: Row, encodings: Encodings | undefined, warn: Warn): void {
  for (const [name, encoding] of Object.entries(encodings ?? {})) {
    const isDecimal = typeof encoding === 'object';
    if (isDecimal && typeof row[name] === 'number') continue;
    warn(
      `the column ${show(name)} is ${isDecimal ? 'a decimal in base64' : `a ${encoding} written as a count`}. ` +
        `Give ${WHERE} decode: true to decode it, or decode: false to keep it so`,
    );
  }
  if (encodings) return;
  for (const name of Object.keys(row).filter((name) => looksLikeDecimal(row[name]))) {
    warn(
      `the column ${show(name)} looks like a decimal in base64. Give ${WHERE} its scale, as in ` +
        `decode: { ${name}: { scale: 2 } }, or decode: false to keep it so`,
    );
  }
}

function checkDecode(decode: unknown): void {
  if (decode === undefined || typeof decode === 'boolean') return;
  if (isRow(decode) && Object.values(decode).every(isEncoding)) return;
  throw new TypeError(
    `${WHERE}: decode must be true, false or columns such as { price: { scale: 2 }, born: 'Date', ` +
      `seen: 'MicroTimestamp' }, got ${show(decode)}`,
  );
}

/** Takes each unchanged value from the old row if that has it, and names the columns that are left. */
function restoreUnchanged(row: Row, before: unknown): string[] | undefined {
  const unchanged: string[] = [];
  for (const name of Object.keys(row)) {
    if (!isUnavailable(row[name])) continue;
    // A column that was not sent shows as null or '' in an old row, and a large value is neither.
    const old = isRow(before) ? before[name] : undefined;
    if (old && !isUnavailable(old)) row[name] = old;
    else unchanged.push(name);
  }
  return unchanged.length > 0 ? unchanged : undefined;
}

/** A Debezium connector, with or without schemas: the row, when the database changed it, and deletes. */
export function debezium<Row = unknown>(options: DebeziumOptions = {}): Format<Row> {
  checkOptions(WHERE, options, { table: 'string', decode: 'any' });
  const { decode } = options;
  checkDecode(decode);

  function readRow(image: unknown, encodings: Encodings | undefined, warn: Warn): unknown {
    // The MongoDB connector sends each document as JSON text.
    if (typeof image === 'string') return parseJson(image);
    if (!isRow(image) || decode === false) return image ?? undefined;
    if (decode === undefined) {
      warnOfEncoded(image, encodings, warn);
      return image;
    }
    if (decode !== true) return decodeColumns(image, { ...encodings, ...decode }, isUnavailable);
    if (encodings) return decodeColumns(image, encodings, isUnavailable);
    warn(`decode: true needs messages with schemas. Without them, name the columns: { price: { scale: 2 } }`);
    return image;
  }

  return changeFeed(options, (record: Message | null, tables, warn) => {
    const message = record?.payload === undefined ? record : record.payload;
    // A null is the tombstone that follows a delete.
    if (message === null) return undefined;
    if (isControl(message)) {
      reportEmptiedTables(message, tables, warn);
      return undefined;
    }
    const { op } = message;
    const source = message.source ?? {};
    if (!op) throw wrongShape('a Debezium change, with op, before and after', record);
    if (!tables.accepts(warn, source.table ?? source.collection, source.schema ?? source.db))
      return undefined;
    if (op === 't') throw tableEmptied(source.table, 'truncated');

    const encodings = encodingsIn(record?.schema);
    const before = readRow(message.before, encodings, warn);
    const time = source.ts_ms ?? message.ts_ms;
    const isSnapshot = op === 'r' || (op === 'c' && isInSnapshot(source));
    const rank = rankOfChange(source, isSnapshot);
    if (op === 'd') {
      const advice = oldRowAdvice(source);
      if (!before) throw new Error(`the delete has no old row in 'before', so it names no key. ${advice}`);
      return { value: before, time, deleted: true, change: { rank, oldRowAdvice: advice } };
    }

    const value = readRow(message.after, encodings, warn);
    if (!value && source.connector === 'mongodb')
      throw new Error("the update has no document in 'after'. Set capture.mode=change_streams_update_full");
    if (!value) throw wrongShape("a Debezium change with the row in 'after'", message);
    const unchanged = isRow(value) ? restoreUnchanged(value, before) : undefined;
    return { value, time, deleted: false, change: { rank, isSnapshot, before, unchanged } };
  });
}
