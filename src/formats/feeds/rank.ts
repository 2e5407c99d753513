// Turns a change's stamp and log position into text that sorts in the order in which changes were made.
import { parseTime } from '../../job/time.js';

const NUMBER = /^[\da-f]+$/i;
const BELOW_MILLISECOND = /:\d\d[.,]\d{3}(\d{1,6})/;
const FIRST_LETTER = 'A'.charCodeAt(0);

/** A letter for the length does the work of padding in fewer bytes, for decimal and hexadecimal alike. */
function sortable(number: string): string {
  const digits = number.replace(/^0+/, '').toLowerCase();
  return String.fromCharCode(FIRST_LETTER + digits.length) + digits;
}

/**
 * `parts` go from the most significant to the least. Each is a number, or text that holds numbers, such as
 * `bin.000012` or `00000002/7C007178`. A missing part is passed over.
 */
export function rankOf(...parts: unknown[]): string {
  return parts
    .flatMap((part) => String(part ?? '').split(/[^\da-z]+/i))
    .filter((word) => NUMBER.test(word))
    .map(sortable)
    .join('');
}

/** Epoch milliseconds, and the nanoseconds past them. */
export type Stamp = [millis: number, nanos: number];

export function stampOfText(time: string): Stamp {
  return [parseTime(time), Number((BELOW_MILLISECOND.exec(time)?.[1] ?? '').padEnd(6, '0'))];
}

export function stampOfCount(count: number | bigint | string, unit: 's' | 'ms' | 'us' | 'ns'): Stamp {
  const [whole = '', fraction = ''] = String(count).split('.');
  const nanos = whole + fraction.padEnd(9, '0').slice(0, { s: 9, ms: 6, us: 3, ns: 0 }[unit]);
  return [parseTime(count, unit), Number(nanos.slice(-6))];
}
