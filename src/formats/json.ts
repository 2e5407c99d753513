// JSON that keeps integers past 2^53 exact. The engine does the work: such an integer passes through it
// as a string with a prefix that no data holds.
import { randomUUID } from 'node:crypto';
import { holdsOpaque, plainFormOf } from './opaque-values.js';

const BIGINT_PREFIX = `bigint-${randomUUID()}:`;
const PREFIXED_BIGINT = new RegExp(`"${BIGINT_PREFIX}(-?\\d+)"`, 'g');
const STRING_OR_LONG_INTEGER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;
/** No shorter integer is unsafe. */
const UNSAFE_DIGITS = 16;

function isDigitAt(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  return code >= 48 && code <= 57;
}

/** Looks at one character in sixteen, which no long run of digits can avoid. */
export function mayHoldUnsafeInteger(text: string): boolean {
  for (let at = UNSAFE_DIGITS - 1; at < text.length; at += UNSAFE_DIGITS) {
    if (!isDigitAt(text, at)) continue;
    let start = at;
    while (start > 0 && isDigitAt(text, start - 1)) start--;
    while (at < text.length && isDigitAt(text, at)) at++;
    if (at - start < UNSAFE_DIGITS || text[start - 1] === '"' || text[start - 1] === '.') continue;
    if (!Number.isSafeInteger(Number(text.slice(start, at)))) return true;
  }
  return false;
}

function prefixIfUnsafe(token: string): string {
  return token[0] === '"' || Number.isSafeInteger(Number(token)) ? token : `"${BIGINT_PREFIX}${token}"`;
}

function restoreBigints(value: unknown): unknown {
  if (typeof value === 'string' && value.startsWith(BIGINT_PREFIX))
    return BigInt(value.slice(BIGINT_PREFIX.length));
  if (typeof value === 'object' && value !== null) {
    const fields = value as Record<string, unknown>;
    for (const name of Object.keys(fields)) fields[name] = restoreBigints(fields[name]);
  }
  return value;
}

/** `JSON.parse`, except that an integer past 2^53 becomes a bigint. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!mayHoldUnsafeInteger(text)) return value;
  const prefixed = text.replace(STRING_OR_LONG_INTEGER, prefixIfUnsafe);
  return prefixed.length === text.length ? value : restoreBigints(JSON.parse(prefixed));
}

function stringifyWithCare(value: unknown): string {
  const text = JSON.stringify(value, (name, field) =>
    typeof field === 'bigint' ? BIGINT_PREFIX + field : plainFormOf(field, name),
  );
  return text.replace(PREFIXED_BIGINT, '$1');
}

/**
 * `JSON.stringify`, except that a bigint is written as its digits, `undefined` as `null`, and a Map or Set with
 * its contents. Throws for a value, such as a promise, whose contents cannot be written.
 */
export function stringifyJson(value: unknown): string {
  let text;
  try {
    text = JSON.stringify(value) ?? 'null';
  } catch {
    // Any cause other than a bigint throws again.
    return stringifyWithCare(value);
  }
  // An opaque value shows as `{}`, so most values need no second look.
  return text.includes('{}') && holdsOpaque(value) ? stringifyWithCare(value) : text;
}
