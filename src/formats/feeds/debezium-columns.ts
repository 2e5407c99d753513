// Debezium sends decimals as base64 and dates as counts. This finds such columns, and decodes them.
import { DAY } from '../../job/duration.js';
import { show } from '../../support/show.js';
import { decimalOf, integerOfBytes } from '../decimal.js';
import { isRow, type Row } from './change.js';

/** How a column is encoded. A decimal is given by its scale, the number of digits after the point. */
export type ColumnEncoding =
  | { scale: number }
  | 'Date'
  | 'Time'
  | 'MicroTime'
  | 'NanoTime'
  | 'Timestamp'
  | 'MicroTimestamp'
  | 'NanoTimestamp';

/** A Kafka Connect schema, as attached to each message when schemas are on. */
export interface ConnectSchema {
  field?: string;
  name?: string;
  parameters?: { scale?: string };
  fields?: ConnectSchema[];
  items?: ConnectSchema;
}

export type Encodings = Record<string, ColumnEncoding>;

const TEMPORAL = /^(?:Date|(?:Micro|Nano)?Time(?:stamp)?)$/;
const TYPE_NAME = /^(?:io\.debezium\.(?:time|data)|org\.apache\.kafka\.connect\.data)\.(\w+)$/;
/** Up to eight bytes, with the padding that ordinary text lacks. */
const SHORT_BASE64 = /^(?:[\w+/]{4}){0,2}(?:[\w+/]{2}==|[\w+/]{3}=)$/;

export function isEncoding(encoding: unknown): encoding is ColumnEncoding {
  return isRow(encoding) ? Number.isInteger(encoding.scale) : TEMPORAL.test(String(encoding));
}

export function encodingsIn(message: ConnectSchema | null | undefined): Encodings | undefined {
  const columns = message?.fields?.find(({ field }) => field === 'after' || field === 'before')?.fields;
  if (!columns) return undefined;
  const encodings: Encodings = {};
  for (const column of columns) {
    const { name = '', parameters } = column.items ?? column;
    const type = TYPE_NAME.exec(name)?.[1];
    const encoding = type?.endsWith('Decimal') ? { scale: Number(parameters?.scale ?? 0) } : type;
    if (column.field && isEncoding(encoding)) encodings[column.field] = encoding;
  }
  return encodings;
}

/** A decimal column with no fixed scale sends one with each value. */
function hasOwnScale(value: unknown): value is { scale: number; value: string } {
  return isRow(value) && typeof value.scale === 'number' && typeof value.value === 'string';
}

/** For a message with no schema, where only the look of a value can tell. */
export function looksLikeDecimal(value: unknown): boolean {
  return typeof value === 'string' ? value.endsWith('=') && SHORT_BASE64.test(value) : hasOwnScale(value);
}

function decimalOfBase64(base64: string, scale: number): number | string {
  const bytes = Buffer.from(base64, 'base64');
  if (bytes.length === 0 || bytes.toString('base64') !== base64) throw new Error('it is not base64');
  return decimalOf(integerOfBytes(bytes), scale);
}

function temporalOf(count: number | bigint, encoding: string): string {
  if (encoding === 'Date') return new Date(Number(count) * DAY).toISOString().split('T')[0]!;
  const places = encoding.startsWith('Nano') ? 9 : encoding.startsWith('Micro') ? 6 : 3;
  const perSecond = 10n ** BigInt(places);
  const fraction = ((BigInt(count) % perSecond) + perSecond) % perSecond;
  const seconds = Number((BigInt(count) - fraction) / perSecond);
  const [day, clock] = new Date(seconds * 1000).toISOString().slice(0, -5).split('T');
  const time = `${clock}.${String(fraction).padStart(places, '0')}`;
  if (encoding.endsWith('stamp')) return `${day}T${time}Z`;
  if (day !== '1970-01-01') throw new Error('it is not a time of day');
  return time;
}

/** A value that is not in the encoded form is left alone: the connector has been set to decode it. */
function decodeValue(value: unknown, encoding: ColumnEncoding): unknown {
  if (Array.isArray(value)) return value.map((item) => decodeValue(item, encoding));
  if (typeof encoding === 'string')
    return typeof value === 'number' || typeof value === 'bigint' ? temporalOf(value, encoding) : value;
  if (hasOwnScale(value)) return decimalOfBase64(value.value, value.scale);
  return typeof value === 'string' ? decimalOfBase64(value, encoding.scale) : value;
}

export function decodeColumns(row: Row, encodings: Encodings, isSkipped: (value: unknown) => boolean): Row {
  const decoded = { ...row };
  for (const [name, encoding] of Object.entries(encodings)) {
    if (!Object.hasOwn(row, name) || isSkipped(row[name])) continue;
    try {
      decoded[name] = decodeValue(row[name], encoding);
    } catch (cause) {
      const wanted = typeof encoding === 'string' ? encoding : 'decimal';
      throw new Error(
        `the column ${show(name)} holds ${show(row[name])}, which is not an encoded ${wanted}`,
        {
          cause,
        },
      );
    }
  }
  return decoded;
}
