// A Parquet file's rows as JSON records. The library is loaded on first use, since most runs have no such file.
import type { AsyncBuffer, FileMetaData } from 'hyparquet';
import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';
import { decimalOf, EXACT_DIGITS, integerOfBytes } from '../formats/decimal.js';
import { stringifyJson } from '../formats/json.js';
import { DAY } from '../job/duration.js';
import { messageOf } from '../support/show.js';
import type { FileRecord } from './file-record.js';

const SIGNATURE = /^5041523115/;
const dateFromDays = (days: number) => new Date(days * DAY).toISOString().split('T')[0];

export function isParquet(head: Buffer): boolean {
  return SIGNATURE.test(head.toString('hex', 0, 5));
}

/** Older writers do not mark their text columns, so bytes are text where they can be. */
function plainValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || types.isDate(value)) return value;
  if (types.isUint8Array(value)) return Buffer.from(value).toString(isUtf8(value) ? 'utf8' : 'base64');
  if (Array.isArray(value)) return value.map(plainValue);
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, plainValue(field)]));
}

/** The library would round a wide decimal, which is often an id. This has it give the raw integer instead. */
async function unmarkWideDecimals(metadata: FileMetaData): Promise<Map<string, number>> {
  const { parquetSchema } = await import('hyparquet');
  const scales = new Map<string, number>();
  for (const { element } of parquetSchema(metadata).children) {
    if (element.converted_type !== 'DECIMAL' || (element.precision ?? 0) <= EXACT_DIGITS) continue;
    scales.set(element.name, element.scale ?? 0);
    element.converted_type = element.logical_type = undefined;
  }
  return scales;
}

async function* rowGroups(file: AsyncBuffer): AsyncIterable<FileRecord[]> {
  const { parquetMetadataAsync, parquetReadObjects } = await import('hyparquet');
  const { compressors } = await import('hyparquet-compressors');
  const metadata = await parquetMetadataAsync(file);
  const scales = await unmarkWideDecimals(metadata);
  const options = { file, metadata, compressors, utf8: false, parsers: { dateFromDays } };
  let line = 0;
  for (const group of metadata.row_groups) {
    const rows = await parquetReadObjects({
      ...options,
      rowStart: line,
      rowEnd: line + Number(group.num_rows),
    });
    yield rows.map((row: Record<string, unknown>) => {
      for (const [name, scale] of scales) {
        const unscaled = types.isUint8Array(row[name]) ? integerOfBytes(row[name]) : row[name];
        if (typeof unscaled === 'bigint') row[name] = decimalOf(unscaled, scale);
      }
      return { line: ++line, data: Buffer.from(stringifyJson(plainValue(row))) };
    });
  }
}

/** Holds one row group at a time. A row's number stands for its line. */
export async function* parquetRecords(file: AsyncBuffer): AsyncIterable<FileRecord[]> {
  try {
    yield* rowGroups(file);
  } catch (cause) {
    throw new Error(`its Parquet data is cut off, damaged or of an unknown kind: ${messageOf(cause)}`, {
      cause,
    });
  }
}
