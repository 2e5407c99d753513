import { show } from '../support/show.js';

/** Milliseconds, or a string such as `'-2ms'`, `'5s'`, `'10m'`, `'1h'` or `'7d'`. */
export type Duration = number | string;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS: Record<string, number> = { d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 };
/** Keeps a time plus a few durations an exact integer. */
const LONGEST = 1000 * 365 * DAY;

function millisOf(duration: unknown): number {
  if (typeof duration === 'number') return duration;
  const parts = typeof duration === 'string' && /^([+-]?\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(duration);
  // toFixed undoes the binary rounding in '1.1s'.
  return parts ? Number((Number(parts[1]) * UNITS[parts[2]!]!).toFixed(3)) : NaN;
}

export function parseDuration(where: string, duration: unknown, least = -LONGEST, most = LONGEST): number {
  const millis = millisOf(duration);
  if (!Number.isInteger(millis) || Math.abs(millis) > LONGEST) {
    throw new TypeError(
      `${where} must be whole milliseconds or a string such as '500ms', '5s', '10m', '1h' or '7d', ` +
        `up to 1,000 years, got ${show(duration)}`,
    );
  }
  if (millis < least) throw new RangeError(`${where} must be at least ${least} ms, got ${show(duration)}`);
  if (millis > most) throw new RangeError(`${where} must be at most ${most} ms, got ${show(duration)}`);
  return millis + 0; // -0 becomes 0
}

/** The largest unit that gives a whole number: 90000 is `90s`. */
export function formatDuration(millis: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => millis && millis % size === 0) ?? ['ms', 1];
  return `${millis / size}${unit}`;
}
