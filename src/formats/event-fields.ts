// Runs a source's key, time, deleted and id functions on one event.
import { canonicalKey } from '../job/key.js';
import { messageOf, show } from '../support/show.js';
import type { SourcePlan } from '../job/plan.js';
import { parseTime } from '../job/time.js';
import type { FeedEvent } from './feeds/change.js';
import { exportedItem } from './feeds/dynamodb-items.js';
import { findMissingField } from './misspelling.js';
import {
  isFalseText,
  isLikeDayCount,
  isUsualTime,
  suspectFlag,
  suspectKey,
  suspectTime,
} from './suspect-values.js';

export interface DecodeOptions {
  /** Epoch milliseconds: the time of an event that has no other. */
  arrival: number;
  /** Read plain JSON rows or the lines of a DynamoDB export, whatever the source's format. */
  bareRow?: boolean;
  /** Called for each event concerned, with the same message for the same source and cause. */
  warn?: (message: string) => void;
}

type Envelope = Omit<FeedEvent, 'value'>;
type Field = 'key' | 'time' | 'deleted' | 'id';
type Cause = 'undefinedKey' | 'suspectKey' | 'suspectFlag';

const firstWarnings = new WeakMap<SourcePlan, Partial<Record<Cause, string>>>();
/** Sources that have shown a time too small to be a count of days. */
const countingFromZero = new WeakSet<SourcePlan>();

export function warnAbout(source: SourcePlan, message: string, { warn }: DecodeOptions): void {
  warn?.(`source '${source.name}': ${message}`);
}

/** The first warning of each cause is repeated word for word, though later events have other values. */
function warnAlike(source: SourcePlan, cause: Cause, describe: () => string, options: DecodeOptions): void {
  if (!firstWarnings.has(source)) firstWarnings.set(source, {});
  warnAbout(source, (firstWarnings.get(source)![cause] ??= describe()), options);
}

function failure(source: SourcePlan, field: Field, value: unknown, error: unknown): Error {
  const missing = findMissingField(source[field]!, value);
  const hint = missing ? `; ${missing.explanation}` : '';
  return new Error(`${field}: ${messageOf(error)}${hint}`, { cause: error });
}

function checkUndefinedKey(source: SourcePlan, value: unknown, options: DecodeOptions): void {
  const missing = findMissingField(source.key!, value);
  if (missing?.misspelt) throw new Error(`the key is undefined: ${missing.explanation}`);
  const describe = () => {
    const cause = missing?.explanation ?? `the event is ${show(value)}`;
    const hint = exportedItem(value) ? '. For a DynamoDB export, set format: formats.dynamodb()' : '';
    return `a key is undefined, so it matches nothing: ${cause}${hint}`;
  };
  warnAlike(source, 'undefinedKey', describe, options);
}

export function keyOf(source: SourcePlan, value: unknown, options: DecodeOptions): string | null {
  if (!source.key) return null;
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
  const suspicion = suspectKey(given);
  if (suspicion) warnAlike(source, 'suspectKey', () => suspicion, options);
  return key;
}

/** The key of a row that may lack columns. Null if it has none, or if the key function fails on it. */
export function keyIfAny(source: SourcePlan, row: unknown): string | null {
  try {
    return canonicalKey(source.key?.(row));
  } catch {
    return null;
  }
}

/** As `keyOf`, for a change feed's delete. If the old row lacks the key, this says how to have it sent. */
export function keyOfDelete(
  source: SourcePlan,
  row: unknown,
  { change }: Envelope,
  options: DecodeOptions,
): string | null {
  const advice = change?.oldRowAdvice;
  if (!advice || !source.key) return keyOf(source, row, options);
  let key;
  try {
    key = keyOf(source, row, { arrival: options.arrival });
  } catch (error) {
    throw new Error(`the delete's old row gives no key: ${messageOf(error)}. ${advice}`, { cause: error });
  }
  if (key === null)
    warnAbout(source, `a delete's old row has no key, so no row is removed. ${advice}`, options);
  if (key === '0')
    warnAbout(
      source,
      `a delete has the key 0, which may stand for a column that was not sent. ${advice}`,
      options,
    );
  return key;
}

function warnOfUnit(source: SourcePlan, given: unknown, time: number, options: DecodeOptions): void {
  if (isUsualTime(time) || source.timeUnit || typeof given === 'object' || Number.isNaN(Number(given)))
    return;
  const suspicion = suspectTime(time);
  if (!suspicion) countingFromZero.add(source);
  else if (!isLikeDayCount(time) || !countingFromZero.has(source)) warnAbout(source, suspicion, options);
}

export function timeOf(
  source: SourcePlan,
  value: unknown,
  envelope: Envelope,
  options: DecodeOptions,
): number {
  // A delete's row says when the row was last written, if it says anything, and not when it was removed.
  if (!source.time || (envelope.deleted && envelope.time !== undefined))
    return parseTime(envelope.time ?? options.arrival);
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
  const cause = findMissingField(source.time, value)?.explanation ?? `the event is ${show(value)}`;
  throw new Error(`the time is undefined: ${cause}`);
}

export function isDeleted(source: SourcePlan, value: unknown, options: DecodeOptions): boolean {
  let given;
  try {
    given = source.deleted?.(value);
  } catch (error) {
    throw failure(source, 'deleted', value, error);
  }
  if (typeof given !== 'string') return Boolean(given);
  if (isFalseText(given)) return false;
  const suspicion = suspectFlag(given);
  if (suspicion) warnAlike(source, 'suspectFlag', () => suspicion, options);
  return true;
}

export function idOf(source: SourcePlan, value: unknown, envelope: Envelope): string | undefined {
  if (!source.id) return envelope.id === undefined ? undefined : (canonicalKey(envelope.id) ?? undefined);
  try {
    return canonicalKey(source.id(value)) ?? undefined;
  } catch (error) {
    throw failure(source, 'id', value, error);
  }
}

/** The source's own `id` would give a delete the id of the row that it removes, and so drop it as a repeat. */
export function idOfDelete(source: SourcePlan, row: unknown, envelope: Envelope): string | undefined {
  if (!source.id) return idOf(source, row, envelope);
  try {
    const id = idOf(source, row, envelope);
    return id && (canonicalKey(['delete', id, envelope.change?.rank ?? String(envelope.time)]) ?? undefined);
  } catch {
    // The old row lacks what `id` reads. A delete with no id is never dropped.
    return undefined;
  }
}
