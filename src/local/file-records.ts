// A file's records, each decoded just far enough to say where and when it belongs.
import { statSync } from 'node:fs';
import { listDataFiles, readFolder } from '../files/folder.js';
import { decodeRecord } from '../formats/decode.js';
import { LIMITS } from '../job/limits.js';
import type { SourcePlan } from '../job/plan.js';

/** An arrival time before any real one. A row stamped with it loses to every live change. */
export const LONG_AGO = -8e15;

const STANDARD_INPUT = '-';
const NONE = [] as const;

export interface FileEvent {
  readonly source: SourcePlan;
  /** Which of the record's events, from 0. */
  readonly index: number;
  readonly key: string | null;
  /** Missing if the event takes the time of its arrival. */
  readonly time: number | undefined;
  readonly rank?: string;
  readonly isSnapshot?: boolean;
}

export interface FileRecord {
  readonly file: string;
  readonly line: number;
  readonly data: Buffer;
  readonly events: readonly FileEvent[];
  /** Why the job will reject parts of the record, by their index. */
  readonly refusals: readonly { readonly index: number; readonly reason: string }[];
  /** Why the record cannot be put on a stream at all. */
  readonly problem?: string;
  /** The time by which it takes its place among other records, if it has one. */
  readonly time: number | undefined;
}

export interface ReadOptions {
  /** Called with the size of each piece read from disk. */
  readonly onBytes?: (bytes: number) => void;
  readonly warn?: (message: string) => void;
  /** The records are plain rows, whatever the sources' formats. */
  readonly bareRow?: boolean;
}

/** Throws unless the file or folder is there. A pipe has no size. */
export function sizeOfFile(path: string): number {
  if (path === STANDARD_INPUT) return 0;
  if (!statSync(path, { throwIfNoEntry: false })) throw new Error(`There is no file at ${path}`);
  return listDataFiles(path).reduce((total, file) => total + statSync(file).size, 0);
}

/** False for a pipe. */
export function canBeReadTwice(path: string): boolean {
  return path !== STANDARD_INPUT && listDataFiles(path).every((file) => statSync(file).isFile());
}

function sizeProblem({ length }: Buffer): string | undefined {
  if (length <= LIMITS.recordBytes) return undefined;
  return `the record has ${length} bytes; Kinesis takes up to ${LIMITS.recordBytes}`;
}

/** `path` is a file or a folder, and `sources` are all that read its input. No batch is empty. */
export async function* readFileBatches(
  path: string,
  sources: readonly SourcePlan[],
  { onBytes, warn, bareRow }: ReadOptions = {},
): AsyncGenerator<FileRecord[]> {
  const raw = !bareRow && sources.some(({ format }) => format);
  const options = { arrival: LONG_AGO, warn, bareRow };
  let reported = 0;
  const onTotal = (total: number) => {
    onBytes?.(total - reported);
    reported = total;
  };
  for await (const { file, records } of readFolder(path, { raw, onBytes: onTotal, warn })) {
    const batch: FileRecord[] = [];
    for (const record of records) {
      const { line, data } = record;
      const problem = 'problem' in record ? record.problem : sizeProblem(data);
      const events: FileEvent[] = [];
      let refusals: FileRecord['refusals'][number][] | undefined;
      let earliest: number | undefined;
      for (const source of problem ? NONE : sources) {
        const parts = decodeRecord(source, data, options);
        for (const part of Array.isArray(parts) ? parts : await parts) {
          if ('reason' in part) {
            (refusals ??= []).push(part);
            continue;
          }
          const { index, key, rank, isSnapshot } = part;
          const time = part.time === LONG_AGO ? undefined : part.time;
          if (time !== undefined) earliest = Math.min(earliest ?? time, time);
          events.push({ source, index, key, time, rank, isSnapshot });
        }
      }
      batch.push({ file, line, data, events, refusals: refusals ?? NONE, problem, time: earliest });
    }
    if (batch.length > 0) yield batch;
  }
}

export async function* readFileRecords(
  ...file: Parameters<typeof readFileBatches>
): AsyncGenerator<FileRecord> {
  for await (const batch of readFileBatches(...file)) yield* batch;
}
