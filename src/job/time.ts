import { types } from 'node:util';
import { parseDateText } from './date-text.js';
import { show } from '../support/show.js';

/** Epoch milliseconds (or the source's `timeUnit`), a `Date` or a date string. */
export type Time = number | bigint | string | Date;
export type TimeUnit = 's' | 'ms' | 'us' | 'ns';

/** The range of a `Date`, either side of the epoch. */
const FURTHEST = 8.64e15;
const NANOS_PER: Record<TimeUnit, bigint> = { s: 1_000_000_000n, ms: 1_000_000n, us: 1000n, ns: 1n };
const DECIMAL = /^([+-]?\d{1,30})(?:\.(\d{1,30}))?$/;

function fromNumber(count: number, unit: TimeUnit): number {
  if (unit === 'ms') return Math.floor(count);
  if (unit !== 's') return Math.floor(count / (unit === 'us' ? 1e3 : 1e6));
  // Rounding to microseconds first undoes the binary error in 1.001 * 1000.
  return Number.isInteger(count) ? count * 1000 : Math.floor(Math.round(count * 1e6) / 1000);
}

/** Exact, since nanosecond counts do not fit a double. */
function fromDecimal(digits: bigint, places: number, unit: TimeUnit): number {
  const dividend = digits * NANOS_PER[unit];
  const divisor = NANOS_PER.ms * 10n ** BigInt(places);
  return Number(dividend / divisor - (dividend % divisor < 0n ? 1n : 0n));
}

function fromText(text: string, unit: TimeUnit): number {
  const decimal = text[4] === '-' ? null : DECIMAL.exec(text);
  if (!decimal) return parseDateText(text);
  const [, whole, fraction = ''] = decimal;
  if (!fraction && text.length < 16) return fromNumber(Number(text), unit);
  return fromDecimal(BigInt(whole + fraction), fraction.length, unit);
}

function millisOf(value: unknown, unit: TimeUnit): number {
  if (typeof value === 'number') return fromNumber(value, unit);
  if (typeof value === 'string') return fromText(value.trim(), unit);
  if (typeof value === 'bigint') return fromDecimal(value, 0, unit);
  return types.isDate(value) ? value.getTime() : NaN;
}

/** Whole epoch milliseconds, from a count of `unit`s, a `Date` or a date string. No zone means UTC. */
export function parseTime(value: unknown, unit: TimeUnit = 'ms'): number {
  const millis = millisOf(value, unit);
  if (Math.abs(millis) <= FURTHEST) return millis + 0; // -0 becomes 0
  if (Number.isNaN(millis)) {
    throw new TypeError(`a time must be an epoch number, a Date or a date string, got ${show(value)}`);
  }
  throw new RangeError(
    `the time ${show(value)} is out of range when read in '${unit}'. ` +
      "If it counts another unit, set the source's timeUnit to 's', 'ms', 'us' or 'ns'",
  );
}
