// Numbers and times as people read them.
import { DAY, HOUR, MINUTE, SECOND } from '../job/duration.js';

export function number(value: number): string {
  return value.toLocaleString('en-US');
}

export function count(value: number, noun: string): string {
  return `${number(value)} ${noun}${value === 1 ? '' : 's'}`;
}

/** Times in the first days of 1970 are counters, not dates. */
export function timeText(time: number): string {
  const date = new Date(time);
  return Math.abs(time) < 10 * DAY || Number.isNaN(date.getTime())
    ? String(time)
    : date.toISOString().replace('.000Z', 'Z');
}

/** The two largest units: `1h 5m`. */
export function spanText(millis: number): string {
  const parts: string[] = [];
  let rest = Math.round(Math.abs(millis));
  for (const [unit, size] of Object.entries({ d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 })) {
    if (rest >= size) parts.push(`${Math.floor(rest / size)}${unit}`);
    rest %= size;
  }
  return parts.slice(0, 2).join(' ') || '0ms';
}

/** Text from a file or a stream, on one line and unable to steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}+/gu, ' ');
}

/** Rows as lines, with their columns lined up. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widthOf(column)))
      .join('  ')
      .trimEnd(),
  );
}
