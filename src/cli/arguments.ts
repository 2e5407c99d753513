// Parsers for the values of flags.
import { InvalidArgumentError } from 'commander';
import { parseTime } from '../job/time.js';
import type { InputFile } from '../local/input-files.js';

export function wholeNumber(most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? 'above 0' : `from 1 to ${most}`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

/** Collects each use of a `NAME=FILE` flag, in order. */
export function namedFiles(text: string, earlier: readonly InputFile[] = []): InputFile[] {
  const [, name, file] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (!name || !file) throw new InvalidArgumentError('Write it as NAME=FILE, such as clicks=clicks.jsonl.');
  return [...earlier, { name, file }];
}

export function instant(text: string): number {
  try {
    return parseTime(text);
  } catch {
    throw new InvalidArgumentError('Give epoch milliseconds or a date, such as 2024-03-05T10:15:00Z.');
  }
}
