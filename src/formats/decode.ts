import type { FormatEvent } from '../job/format.js';
import { LIMITS } from '../job/limits.js';
import { messageOf } from '../support/show.js';
import type { SourcePlan } from '../job/plan.js';
import { idOf, isDeleted, keyOf, timeOf } from './event-fields.js';
import { loneObject, type Part } from './parts.js';
import { payloadOfJson, serialize } from './payload.js';
import { partsOfRecord } from './record-parts.js';
import { validate } from './schema.js';
import { utf8Text } from './utf8.js';

export interface DecodedEvent {
  /** Its place among the record's events, good and bad, from 0. */
  index: number;
  /** As `canonicalKey` gives it. */
  key: string | null;
  time: number;
  deleted: boolean;
  id?: string;
  /** The schema's output, if there is a schema. */
  value: unknown;
  /** `value` as it is stored. */
  payload: string;
  /** For one of several events in a record: a record that holds just this one, if it can stand alone. */
  alone?: () => Uint8Array;
}

export interface Undecodable {
  index: number;
  reason: string;
  /** A record that can be sent again: just the bad part where it can stand alone, else the whole. */
  data: Uint8Array;
}

export interface DecodeOptions {
  /** Epoch milliseconds: the time of an event that has no other. */
  arrival: number;
  /** Read plain JSON, whatever the source's format. */
  bareRow?: boolean;
  /** Called for each event concerned, with the same message for the same source and cause. */
  warn?: (message: string) => void;
}

export type Decoded = DecodedEvent | Undecodable;

const OPEN_OBJECT = '{'.charCodeAt(0);
const LONGEST_REASON = 4000;

function eventOf(
  source: SourcePlan,
  event: FormatEvent,
  json: string | undefined,
  index: number,
  options: DecodeOptions,
): DecodedEvent {
  const { value } = event;
  return {
    index,
    key: keyOf(source, value, options),
    time: timeOf(source, value, event, options),
    deleted: isDeleted(source, value, event),
    id: idOf(source, value, event),
    value,
    payload: json === undefined ? serialize(value) : payloadOfJson(json),
  };
}

function rejection(index: number, cause: unknown, data: Uint8Array): Undecodable {
  return { index, reason: messageOf(cause).slice(0, LONGEST_REASON), data };
}

/** The usual record, by the shortest way. Undefined for any other. */
function decodeLoneObject(source: SourcePlan, record: Buffer, options: DecodeOptions): Decoded | undefined {
  if (record[0] !== OPEN_OBJECT || record.length > LIMITS.recordBytes) return undefined;
  try {
    const json = utf8Text(record);
    const value = loneObject(json);
    return value ? eventOf(source, { value }, json, 0, options) : undefined;
  } catch (error) {
    return rejection(0, error, record);
  }
}

function decodeParts(source: SourcePlan, record: Buffer, parts: Part[], options: DecodeOptions): Decoded[] {
  const decoded: Decoded[] = [];
  const rejected = new Map<Uint8Array, { first: Undecodable; reason: string; count: number }>();

  function reject(part: Part, index: number, cause: unknown): void {
    const alone = parts.length > 1 ? part.alone() : record;
    const data = alone.length > LIMITS.recordBytes ? record : alone;
    // Events that share their bytes are rejected together, or each would keep a copy and redrive send them all.
    const earlier = rejected.get(data);
    if (earlier) {
      earlier.first.reason = `${earlier.reason} (the first of ${++earlier.count} bad events in this record)`;
    } else {
      const first = rejection(index, cause, data);
      rejected.set(data, { first, reason: first.reason, count: 1 });
      decoded.push(first);
    }
  }

  parts.forEach((part, index) => {
    if ('problem' in part) return reject(part, index, part.problem);
    try {
      const event = eventOf(source, part.event, part.json, index, options);
      decoded.push(parts.length > 1 ? { ...event, alone: part.alone } : event);
    } catch (error) {
      reject(part, index, error);
    }
  });
  return decoded;
}

/** A record's events and rejections, in order. A promise only if the schema is async. Never throws or rejects. */
export function decodeRecord(
  source: SourcePlan,
  data: Buffer,
  options: DecodeOptions,
): Decoded[] | Promise<Decoded[]> {
  const { schema } = source;
  const format = options.bareRow ? undefined : source.format;
  const lone = format || schema ? undefined : decodeLoneObject(source, data, options);
  if (lone) return [lone];

  const parts = partsOfRecord(data, format);
  const checked = schema ? parts.map((part) => validate(schema, part)) : parts;
  const finish = (settled: Part[]) => decodeParts(source, data, settled, options);
  return checked.some((part) => 'then' in part)
    ? Promise.all(checked).then(finish)
    : finish(checked as Part[]);
}
