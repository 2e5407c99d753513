import type { Format } from '../job/format.js';
import type { Job } from '../job/stream.js';
import { messageOf } from '../support/show.js';
import type { Result, SourcePlan, TableResult } from '../job/plan.js';
import type { Table } from '../job/table.js';
import { parseJson } from './json.js';
import { envelopeFormat, wrongShape } from './parts.js';
import { utf8Text } from './utf8.js';

/** A record of the output stream: from a Lambda event, from `GetRecords`, or just its bytes, text or base64. */
export type OutputRecord = { kinesis: { data: string } } | { Data?: Uint8Array } | Uint8Array | string;

const A_RESULT = "a job's result, { id, key, time, value }";

function asResult(candidate: unknown): Result {
  const { id, key = null, time, value, version, deleted } = (candidate ?? {}) as Partial<TableResult>;
  if (typeof id !== 'string' || typeof time !== 'number') throw wrongShape(A_RESULT, candidate);
  return version === undefined
    ? { id, key, time, value }
    : ({ id, key, time, value, version, deleted } as TableResult);
}

function textOf(record: OutputRecord): string {
  if (typeof record === 'string')
    return record.includes('{') ? record : utf8Text(Buffer.from(record, 'base64'));
  if (ArrayBuffer.isView(record)) return utf8Text(record);
  const { kinesis, Data } = (record ?? {}) as { kinesis?: { data: string }; Data?: Uint8Array };
  const data = kinesis?.data ?? Data;
  if (data === undefined) throw wrongShape('one Kinesis record, or its data', record);
  return textOf(data);
}

/** A result, where `T` is its value's type or `typeof job`. */
export type ResultOf<T> = [T] extends [Table<infer Row>]
  ? TableResult<Row>
  : Result<T extends Job<infer Value> ? Value : T>;

function resultsIn(record: OutputRecord, caller: string): Result[] {
  try {
    // Not at every line break, since a result may have been pretty-printed on its way here.
    return textOf(record)
      .split(/\n(?=\{"id":)/)
      .map((text) => asResult(parseJson(text)));
  } catch (error) {
    throw new TypeError(`${caller}: ${messageOf(error)}`, { cause: error });
  }
}

/** Reads a record's results, packed or not. Integers past 2^53 come back as bigints. */
export function decodeResults<T = unknown>(record: OutputRecord): ResultOf<T>[] {
  return resultsIn(record, 'decodeResults()') as ResultOf<T>[];
}

/** Reads a record that holds one result. */
export function decodeResult<T = unknown>(record: OutputRecord): ResultOf<T> {
  const results = resultsIn(record, 'decodeResult()');
  if (results.length === 1) return results[0] as ResultOf<T>;
  throw new TypeError(
    `decodeResult(): the record holds ${results.length} results, since the job has packOutput. Use decodeResults()`,
  );
}

/** One job's output as another's input. */
export const resultRecords: Format = envelopeFormat((record) => {
  const { value, time, id } = asResult(record);
  return { value, time, id };
});

export const formatOfSource = ({ upstream, format }: SourcePlan): Format | undefined =>
  upstream ? resultRecords : format;
