// Keys, times and flags that are valid as they stand, but that an export has probably written in another sense.
// Each function gives the warning, or undefined for an ordinary value.
import { show } from '../support/show.js';

/** Cells are strings, and the string 'false' is truthy. These are how tools write false, zero and null. */
const FALSE_TEXT =
  /^(?:|f|false|n|no|off|0+(?:[.,]0*)?|null|\(null\)|\\N|na|#?n\/a|<na>|nan|nat|none|nil|undefined|-|0000-00-00[ T0:.Z]*)$/i;
const TRUE_TEXT = /^(?:t|true|y|yes|on|x|d|deleted?)$|\d/i;
const FLOAT_ID = /^-?\d+\.0+$/;
const ROUNDED_ID = /^\d[.,]\d+E\+\d+$/i;
const NULL_MARKERS = ['\\N', 'NULL'];
const COMPACT_DATE = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[0-2]\d(?:[0-5]\d){1,2})?$/;

/** As milliseconds, each of these is far from the years in which events are stamped. */
const LIKE_DAYS = { from: 10_957, to: 30_000 };
const LIKE_SERIALS = { from: 30_000, to: 60_000 };
const LIKE_SECONDS = { from: 1e8 + 1, to: 1e10 };
const LIKE_MICROSECONDS = { from: 1e14, to: Infinity };
const USUAL_TIMES = { from: 3e11, to: 1e13 };

const isIn = ({ from, to }: { from: number; to: number }, time: number) => time >= from && time < to;

export const isFalseText = (text: string) => FALSE_TEXT.test(text.trim());

export function suspectFlag(text: string): string | undefined {
  if (TRUE_TEXT.test(text.trim())) return undefined;
  return `deleted gave the text ${show(text)}, which counts as true. If that is wrong, have it return a boolean`;
}

/** Looks at three characters, which spares nearly every key the patterns. */
function mayBeSuspect(key: string): boolean {
  const [second, last] = [key[1], key[key.length - 1]];
  if (last === '0' && key.includes('.')) return true;
  return second === '.' || second === ',' || last === 'N' || last === 'L' || last === ' ' || key[0] === ' ';
}

export function suspectKey(key: unknown): string | undefined {
  if (typeof key !== 'string') return Array.isArray(key) ? key.map(suspectKey).find(Boolean) : undefined;
  if (!mayBeSuspect(key)) return undefined;
  if (FLOAT_ID.test(key)) {
    return (
      `the key ${show(key)} is text, so it does not match ${key.split('.')[0]}. pandas writes ids so when a ` +
      'column has gaps. Convert it in the key function'
    );
  }
  if (ROUNDED_ID.test(key))
    return `the key ${show(key)} looks like a long id that a spreadsheet has rounded. Export the column as text`;
  if (NULL_MARKERS.includes(key))
    return `the key ${key} looks like a missing value, but is text and matches others like it. Return null for it`;
  if (key !== key.trim())
    return `the key ${show(key)} has spaces around it, so it does not match ${show(key.trim())}. Trim it in the key function`;
  return undefined;
}

export const isUsualTime = (time: number) => isIn(USUAL_TIMES, time);

/** Such a time is also what a count of milliseconds from zero passes through. */
export const isLikeDayCount = (time: number) => isIn(LIKE_DAYS, time) || isIn(LIKE_SERIALS, time);

/** For a number that was read as milliseconds because the source names no unit. */
export function suspectTime(time: number): string | undefined {
  const warning = (guess: string, fix: string) =>
    `times look like ${guess}, but are read as milliseconds. ${fix}, or set timeUnit: 'ms' if they are right`;
  if (COMPACT_DATE.test(String(time)))
    return warning('dates written as digits (YYYYMMDD)', 'Have time return a date string such as 2024-03-05');
  if (isIn(LIKE_DAYS, time)) return warning('days since 1970', 'Have time return days * 86_400_000');
  if (isIn(LIKE_SERIALS, time))
    return warning("a spreadsheet's serial dates", 'Have time return (serial - 25_569) * 86_400_000');
  if (isIn(LIKE_SECONDS, time)) return warning('epoch seconds', "Set timeUnit: 's'");
  if (isIn(LIKE_MICROSECONDS, time)) return warning('epoch microseconds', "Set timeUnit: 'us'");
  return undefined;
}
