import { LIMITS } from '../job/limits.js';
import { messageOf } from '../support/show.js';
import type { SourcePlan } from '../job/plan.js';
import {
  type DecodeOptions,
  idOf,
  idOfDelete,
  isDeleted,
  keyIfAny,
  keyOf,
  keyOfDelete,
  timeOf,
  warnAbout,
} from './event-fields.js';
import { type Change, withoutColumns } from './feeds/change.js';
import { loneObject, type Part, type ReadEvent } from './parts.js';
import { payloadOfJson, serialize } from './payload.js';
import { bareRows, partsOfRecord } from './record-parts.js';
import { utf8Text } from './utf8.js';
import { formatOfSource } from './results.js';
import { validate } from './validate.js';

export interface DecodedEvent {
  /** Its place among the record's events, good and bad, from 0. */
  index: number;
  /** As `canonicalKey` gives it. Null too if the source has no key function. */
  key: string | null;
  time: number;
  deleted: boolean;
  id?: string;
  /** The schema's output, if there is a schema. */
  value: unknown;
  /** `value` as it is stored. */
  payload: string;
  /** `payload` is all of its record, byte for byte. */
  isWholeRecord?: boolean;
  /** For one of several events in a record: a record that holds just this one, if it can stand alone. */
  alone?: () => Uint8Array;
  /** The delete came from a change feed's envelope, not from the source's own `deleted`. `value` may be partial. */
  isFeedDelete?: boolean;
  /**
   * Orders one key's changes of the same `time`: the feed's finest stamp, then its log position. Compare as plain
   * text. If ranks are equal, or either is missing, the later arrival is the newer.
   */
  rank?: string;
  /**
   * A snapshot, full-load or exported row. Its `time` is when it was read, so a change that arrives after it
   * replaces it even if that change has an earlier time.
   */
  isSnapshot?: boolean;
  /** Top-level columns that the feed did not send again. `value` lacks them, and their stored values must be kept. */
  unchanged?: readonly string[];
  /** The old row's canonical key, if it is known and differs from `key`, which may be null. That row must be deleted. */
  previousKey?: string;
}

export interface Undecodable {
  index: number;
  reason: string;
  /** A record that can be sent again: just the bad part where it can stand alone, else the whole. */
  data: Uint8Array;
}

export type Decoded = DecodedEvent | Undecodable;

const OPEN_OBJECT = '{'.charCodeAt(0);
const LONGEST_REASON = 4000;

function feedDeleteOf(
  source: SourcePlan,
  part: ReadEvent,
  index: number,
  options: DecodeOptions,
): DecodedEvent {
  const { event, keyRow = event.value, warning } = part;
  const { value } = event;
  const key = keyOfDelete(source, keyRow, event, options);
  if (warning && key !== null) warnAbout(source, warning, options);
  return {
    index,
    key,
    time: timeOf(source, value, event, options),
    deleted: true,
    id: idOfDelete(source, value, event),
    value,
    payload: serialize(value),
    isFeedDelete: true,
    rank: event.change?.rank,
  };
}

function addChange(source: SourcePlan, decoded: DecodedEvent, change: Change): void {
  const { rank, isSnapshot, unchanged, before } = change;
  if (rank) decoded.rank = rank;
  if (isSnapshot) decoded.isSnapshot = true;
  if (unchanged?.length) decoded.unchanged = unchanged;
  const previousKey = before === undefined ? null : keyIfAny(source, before);
  if (previousKey !== null && previousKey !== decoded.key) decoded.previousKey = previousKey;
}

function eventOf(source: SourcePlan, part: ReadEvent, index: number, options: DecodeOptions): DecodedEvent {
  const { event, json } = part;
  if (event.deleted) return feedDeleteOf(source, part, index, options);
  const { change } = event;
  const value = change?.unchanged ? withoutColumns(event.value, change.unchanged) : event.value;
  const decoded = {
    index,
    isWholeRecord: false,
    key: keyOf(source, value, options),
    time: timeOf(source, value, event, options),
    deleted: isDeleted(source, value, options),
    id: idOf(source, value, event),
    value,
    payload: json === undefined ? serialize(value) : payloadOfJson(json),
  };
  if (change) addChange(source, decoded, change);
  return decoded;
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
    if (!value) return undefined;
    const event = eventOf(source, { event: { value }, json }, 0, options);
    event.isWholeRecord = event.payload === json;
    return event;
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
      const event = eventOf(source, part, index, options);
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
  const format = options.bareRow ? bareRows : formatOfSource(source);
  const lone = format || schema ? undefined : decodeLoneObject(source, data, options);
  if (lone) return [lone];

  const parts = partsOfRecord(data, format, (message) => warnAbout(source, message, options));
  const checked = schema ? parts.map((part) => validate(source, schema, part)) : parts;
  const finish = (settled: Part[]) => decodeParts(source, data, settled, options);
  return checked.some((part) => 'then' in part)
    ? Promise.all(checked).then(finish)
    : finish(checked as Part[]);
}
