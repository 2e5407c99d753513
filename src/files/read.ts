import { type JsonPiece, JsonValues } from '../formats/json-values.js';
import { messageOf } from '../support/show.js';
import { readBytes } from './bytes.js';
import { csvRecords } from './csv.js';
import { isEnoughToTell, kindOf } from './kind.js';
import { linesOf } from './lines.js';
import { peek } from './peek.js';
import { decodeText } from './text.js';

/** One Kinesis record, or the original text of something that should have been one. Lines count from 1. */
export type FileRecord = { line: number; data: Buffer } | { line: number; data: Buffer; problem: string };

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
  const recordOf = ({ line, text, problem }: JsonPiece) => ({
    line,
    data: Buffer.from(text),
    ...(problem && { problem }),
  });
  for await (const chunk of text) yield Array.from(values.read(chunk, false), recordOf);
  yield Array.from(values.read('', true), recordOf);
  if (values.insideArray) warn('the JSON array is never closed, so the file may be cut off');
}

async function* lineRecords(text: AsyncIterable<string>): AsyncIterable<FileRecord[]> {
  let line = 0;
  for await (const lines of linesOf(text)) {
    yield lines.flatMap((content) => {
      line++;
      return content.trim() ? [{ line, data: Buffer.from(content) }] : [];
    });
  }
}

async function* batchesOf(
  path: string,
  { raw = false, onBytes }: ReadOptions,
  warn: Warn,
): AsyncIterable<FileRecord[]> {
  const [head, text] = await peek(decodeText(readBytes(path, onBytes), warn), (seen) =>
    isEnoughToTell(seen.join('')),
  );
  const kind = kindOf(head.join(''), path, raw);
  if (kind === 'csv') yield* csvRecords(text, warn);
  else if (kind === 'lines') yield* lineRecords(text);
  else yield* jsonRecords(text, new JsonValues(kind === 'jsonArray'), warn);
}

/** Streams the records of a JSON, JSON Lines or CSV file. `-` is standard input. */
export async function* readRecords(path: string, options: ReadOptions = {}): AsyncIterable<FileRecord> {
  const name = path === '-' ? 'standard input' : path;
  const warned = new Set<string>();
  const warnOnce = (message: string) => {
    if (!warned.has(message)) options.warn?.(`${name}: ${message}`);
    warned.add(message);
  };
  try {
    for await (const batch of batchesOf(path, options, warnOnce)) for (const record of batch) yield record;
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new Error(`Cannot read ${name}: ${cause}`, { cause: error });
  }
}
