// A file's records, each decoded just far enough to say where and when it belongs.
import { statSync } from 'node:fs';
import { readRecords } from '../files/read.js';
import { decodeRecord } from '../formats/decode.js';
import { LIMITS } from '../job/limits.js';
import type { SourcePlan } from '../job/plan.js';

/** An arrival time before any real one. A row stamped with it loses to every live change. */
export const LONG_AGO = -8e15;

const STANDARD_INPUT = '-';

export interface FileEvent {
  readonly source: SourcePlan;
  /** Which of the record's events, from 0. */
  readonly index: number;
  readonly key: string | null;
  /** Missing if the event takes the time of its arrival. */
  readonly time: number | undefined;
  readonly id?: string;
  readonly deleted: boolean;
  readonly value: unknown;
}

export interface FileRecord {
  readonly line: number;
  readonly data: Buffer;
  readonly events: readonly FileEvent[];
  /** Why the job will reject parts of the record, by their index. */
  readonly refusals: readonly { readonly index: number; readonly reason: string }[];
  /** Why the record cannot be put on a stream at all. */
  readonly problem?: string;
}

export interface ReadOptions {
  /** Called with the size of each piece read from disk. */
  readonly onBytes?: (bytes: number) => void;
  readonly warn?: (message: string) => void;
}

/** Throws unless the file is there. A pipe has no size. */
export function sizeOfFile(file: string): number {
  if (file === STANDARD_INPUT) return 0;
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats) throw new Error(`There is no file at ${file}`);
  if (stats.isDirectory()) throw new Error(`${file} is a folder, not a file`);
  return stats.size;
}

/** False for a pipe. */
export function canBeReadTwice(file: string): boolean {
  return file !== STANDARD_INPUT && statSync(file).isFile();
}

function sizeProblem({ length }: Buffer): string | undefined {
  if (length <= LIMITS.recordBytes) return undefined;
  return `the record has ${length} bytes; Kinesis takes up to ${LIMITS.recordBytes}`;
}

/** `sources` are all that read one input: two, if a self-join's sides differ. */
export async function* readFileRecords(
  file: string,
  sources: readonly SourcePlan[],
  { onBytes, warn }: ReadOptions = {},
): AsyncGenerator<FileRecord> {
  const raw = sources.some(({ format }) => format);
  let reported = 0;
  const onTotal = (total: number) => {
    onBytes?.(total - reported);
    reported = total;
  };
  for await (const record of readRecords(file, { raw, onBytes: onTotal, warn })) {
    const { line, data } = record;
    const problem = 'problem' in record ? record.problem : sizeProblem(data);
    const events: FileEvent[] = [];
    const refusals: FileRecord['refusals'][number][] = [];
    for (const source of problem ? [] : sources) {
      for (const part of await decodeRecord(source, data, { arrival: LONG_AGO, warn })) {
        if ('reason' in part) refusals.push(part);
        else events.push({ ...part, source, time: part.time === LONG_AGO ? undefined : part.time });
      }
    }
    yield { line, data, events, refusals, problem };
  }
}

export function earliestTime({ events }: FileRecord): number | undefined {
  const earliest = events.reduce((least, { time }) => Math.min(least, time ?? Infinity), Infinity);
  return earliest === Infinity ? undefined : earliest;
}
