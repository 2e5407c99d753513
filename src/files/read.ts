import { statSync } from 'node:fs';
import { type JsonPiece, JsonValues } from '../formats/json-values.js';
import { messageOf } from '../support/show.js';
import { discard, openContents } from './bytes.js';
import type { FileRecord } from './file-record.js';
import { csvRecords } from './csv.js';
import { savedRecordsIn } from './get-records.js';
import { isEnoughToTell, kindOf } from './kind.js';
import { isTooLong, linesOf, tooLong } from './lines.js';
import { isParquet, parquetRecords } from './parquet.js';
import { peek } from './peek.js';
import { fileInMemory, fileOnDisk } from './random-access.js';
import { decodeText } from './text.js';

export interface ReadOptions {
  /** The source has a format, so text that is not JSON is passed on line by line (unless named .csv or .tsv). */
  raw?: boolean;
  /** Called with the total read so far, before any unzipping. */
  onBytes?: (bytesReadFromDisk: number) => void;
  /** Called once for each thing that was guessed or skipped. */
  warn?: (message: string) => void;
}

type Warn = (message: string) => void;

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a directory',
  EACCES: 'permission denied',
  Z_BUF_ERROR: 'its gzip data is cut off',
  Z_DATA_ERROR: 'its gzip data is damaged',
};

async function* jsonRecords(
  text: AsyncIterable<string>,
  values: JsonValues,
  warn: Warn,
): AsyncIterable<FileRecord[]> {
  function recordsOf({ line, text, value, problem }: JsonPiece): FileRecord | FileRecord[] {
    if (problem) return { line, data: Buffer.from(text), problem };
    return savedRecordsIn(value)?.map((data) => ({ line, data })) ?? { line, data: Buffer.from(text) };
  }
  for await (const chunk of text) yield Array.from(values.read(chunk, false), recordsOf).flat();
  yield Array.from(values.read('', true), recordsOf).flat();
  if (values.insideArray) warn('the JSON array is never closed, so the file may be cut off');
}

async function* lineRecords(text: AsyncIterable<string>): AsyncIterable<FileRecord[]> {
  let line = 0;
  for await (const lines of linesOf(text)) {
    yield lines.flatMap((content) => {
      line++;
      if (isTooLong(content)) return [tooLong(line, content)];
      return content.trim() ? [{ line, data: Buffer.from(content) }] : [];
    });
  }
}

async function* batchesOf(
  path: string,
  { raw = false, onBytes }: ReadOptions,
  warn: Warn,
): AsyncIterable<FileRecord[]> {
  let streamed = 0;
  const contents = await openContents(path, (total) => {
    streamed = total;
    onBytes?.(total);
  });
  if (isParquet(contents.head)) {
    const isOnDisk = path !== '-' && !contents.wasZipped && statSync(path).isFile();
    if (isOnDisk) await discard(contents);
    return yield* parquetRecords(
      isOnDisk
        ? fileOnDisk(path, (bytes) => onBytes?.(Math.max(bytes, streamed)))
        : await fileInMemory(contents.chunks),
    );
  }
  const [head, text] = await peek(decodeText(contents.chunks, warn), (seen) => isEnoughToTell(seen.join('')));
  const kind = kindOf(head.join(''), path, raw);
  if (kind === 'csv') yield* csvRecords(text, warn);
  else if (kind === 'lines') yield* lineRecords(text);
  else yield* jsonRecords(text, new JsonValues(kind === 'jsonArray'), warn);
}

/** Streams the records of a JSON, JSON Lines, CSV or Parquet file, many at a time. `-` is standard input. */
export async function* readBatches(path: string, options: ReadOptions = {}): AsyncIterable<FileRecord[]> {
  const name = path === '-' ? 'standard input' : path;
  const warned = new Set<string>();
  const warnOnce = (message: string) => {
    if (!warned.has(message)) options.warn?.(`${name}: ${message}`);
    warned.add(message);
  };
  try {
    yield* batchesOf(path, options, warnOnce);
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new Error(`Cannot read ${name}: ${cause}`, { cause: error });
  }
}

export async function* readRecords(path: string, options?: ReadOptions): AsyncIterable<FileRecord> {
  for await (const batch of readBatches(path, options)) yield* batch;
}
