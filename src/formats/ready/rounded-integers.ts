import { mayHoldUnsafeInteger } from '../json.js';
import type { Warn } from '../parts.js';

const DEEPEST = 16;

function holdsRounded(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return Number.isInteger(value) && !Number.isSafeInteger(value);
  if (typeof value !== 'object' || value === null || depth === DEEPEST) return false;
  return Object.values(value).some((field) => holdsRounded(field, depth + 1));
}

/** Warns if the user's `parse` has turned a long integer in `text` into a number, as `JSON.parse` does. */
export function warnOfRounding(text: unknown, parsed: unknown, warn: Warn): void {
  if (typeof text !== 'string' || !mayHoldUnsafeInteger(text) || !holdsRounded(parsed, 0)) return;
  warn(
    "parse has rounded an integer past 2^53. For JSON, use kinesis-join's parseJson, which keeps every digit",
  );
}
