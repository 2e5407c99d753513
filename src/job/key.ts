import { LIMITS } from './limits.js';
import { show } from '../support/show.js';

type KeyPart = string | number | bigint | boolean | null | undefined;
export type Key = KeyPart | readonly KeyPart[];

// A plain key is stored as its own text. A leading control character marks the other kinds.
const PRIVATE = '\u0000';
const COMPOSITE = '\u0001';
const ESCAPED = '\u0002';

/** A number between 2^53 and 2^64 is what is left of a 64-bit id, and its neighbours round to it too. */
function textOfNumber(part: number): string {
  const size = Math.abs(part);
  if (size <= Number.MAX_SAFE_INTEGER || size > 2 ** 64) return String(part);
  throw new RangeError(
    `the number ${part} is past 2^53, so it may have lost digits and equal another id. ` +
      "Keep it as a string or bigint: kinesis-join's parseJson does, where JSON.parse does not",
  );
}

function textOf(part: unknown): string | null {
  if (part === null || part === undefined || part === '') return null;
  if (typeof part === 'string') return part;
  if (typeof part === 'bigint' || typeof part === 'boolean') return String(part);
  if (typeof part === 'number' && Number.isFinite(part)) return textOfNumber(part);
  throw new TypeError(
    `a key must be a string, number, bigint, boolean or an array of these, got ${show(part)}`,
  );
}

function compositeOf(key: unknown[]): string | null {
  const parts = Array.from(key, textOf);
  return parts.length === 0 || parts.includes(null) ? null : JSON.stringify(parts);
}

/** One string for each distinct key, or null for a key that matches nothing. */
export function canonicalKey(key: unknown): string | null {
  const composite = Array.isArray(key);
  const text = composite ? compositeOf(key) : textOf(key);
  if (text === null) return null;
  if (text.length > LIMITS.keyCharacters) {
    throw new RangeError(`the key has ${text.length} characters; the limit is ${LIMITS.keyCharacters}`);
  }
  if (composite) return COMPOSITE + text;
  return text.charCodeAt(0) <= 2 ? ESCAPED + text : text;
}

/** A key that no user's key equals. */
export function privateKey(name: string): string {
  return PRIVATE + name;
}

/** A canonical key as results show it. */
export function visibleKey(key: string): string | null {
  if (key.charCodeAt(0) > 2) return key;
  return key.startsWith(PRIVATE) ? null : key.slice(1);
}
