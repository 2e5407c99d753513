// Runs a source's key, time, deleted and id functions on one event.
import type { FormatEvent } from '../job/format.js';
import { canonicalKey } from '../job/key.js';
import { messageOf, show } from '../support/show.js';
import type { SourcePlan } from '../job/plan.js';
import { parseTime } from '../job/time.js';
import type { DecodeOptions } from './decode.js';
import { findMissingField } from './misspelling.js';

type Envelope = Omit<FormatEvent, 'value'>;
type Field = 'key' | 'time' | 'deleted' | 'id';

/** CSV cells are strings, and the string 'false' is truthy. */
const FALSE_TEXT = /^\s*(?:false|f|no|n|0|null)?\s*$/i;
/** As milliseconds, these are in early 1970 and after the year 5000. */
const LIKE_SECONDS = { above: 1e8, below: 1e10 };
const LIKE_MICROSECONDS = 1e14;

/** The first warning for each source is repeated word for word, though later events have other fields. */
const keyWarnings = new WeakMap<SourcePlan, string>();

function failure(source: SourcePlan, field: Field, value: unknown, error: unknown): Error {
  const missing = findMissingField(source[field]!, value);
  const hint = missing ? `; ${missing.explanation}` : '';
  return new Error(`${field}: ${messageOf(error)}${hint}`, { cause: error });
}

function checkUndefinedKey(source: SourcePlan, value: unknown, { warn }: DecodeOptions): void {
  const missing = findMissingField(source.key, value);
  if (missing?.misspelt) throw new Error(`the key is undefined: ${missing.explanation}`);
  if (!keyWarnings.has(source)) {
    const cause = missing?.explanation ?? `the event is ${show(value)}`;
    keyWarnings.set(source, `source '${source.name}': a key is undefined, so it matches nothing: ${cause}`);
  }
  warn?.(keyWarnings.get(source)!);
}

export function keyOf(source: SourcePlan, value: unknown, options: DecodeOptions): string | null {
  let given, key;
  try {
    given = source.key(value);
    key = canonicalKey(given);
  } catch (error) {
    throw failure(source, 'key', value, error);
  }
  if (key === null && (given === undefined || (Array.isArray(given) && given.includes(undefined)))) {
    checkUndefinedKey(source, value, options);
  }
  return key;
}

function warnOfUnit(source: SourcePlan, given: unknown, time: number, { warn }: DecodeOptions): void {
  const likeSeconds = time > LIKE_SECONDS.above && time < LIKE_SECONDS.below;
  if (!likeSeconds && time < LIKE_MICROSECONDS) return;
  if (source.timeUnit || typeof given === 'object' || Number.isNaN(Number(given))) return;
  const [name, unit] = likeSeconds ? ['seconds', 's'] : ['microseconds', 'us'];
  warn?.(
    `source '${source.name}': times look like epoch ${name}, but are read as milliseconds. ` +
      `Set timeUnit: '${unit}', or timeUnit: 'ms' if they are right`,
  );
}

export function timeOf(
  source: SourcePlan,
  value: unknown,
  envelope: Envelope,
  options: DecodeOptions,
): number {
  if (!source.time) return parseTime(envelope.time ?? options.arrival);
  let given;
  try {
    given = source.time(value);
    if (given !== undefined) {
      const time = parseTime(given, source.timeUnit);
      warnOfUnit(source, given, time, options);
      return time;
    }
  } catch (error) {
    throw failure(source, 'time', value, error);
  }
  // A change feed's delete may carry nothing but the row's key.
  if (envelope.deleted && envelope.time !== undefined) return parseTime(envelope.time);
  const cause = findMissingField(source.time, value)?.explanation ?? `the event is ${show(value)}`;
  throw new Error(`the time is undefined: ${cause}`);
}

export function isDeleted(source: SourcePlan, value: unknown, envelope: Envelope): boolean {
  if (envelope.deleted) return true;
  try {
    const given = source.deleted?.(value);
    return typeof given === 'string' ? !FALSE_TEXT.test(given) : Boolean(given);
  } catch (error) {
    throw failure(source, 'deleted', value, error);
  }
}

export function idOf(source: SourcePlan, value: unknown, envelope: Envelope): string | undefined {
  if (!source.id) return envelope.id === undefined ? undefined : (canonicalKey(envelope.id) ?? undefined);
  try {
    return canonicalKey(source.id(value)) ?? undefined;
  } catch (error) {
    throw failure(source, 'id', value, error);
  }
}
