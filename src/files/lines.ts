import { LIMITS } from '../job/limits.js';
import { EXCERPT_CHARACTERS } from '../formats/json-values.js';
import type { FileRecord } from './file-record.js';

/** No record can hold such a line. `linesOf` may have dropped its end. */
export const isTooLong = (line: string) => line.length > LIMITS.recordBytes;

export function tooLong(line: number, text: string): FileRecord {
  const problem = `the line is too long; the limit for a record is ${LIMITS.recordBytes} bytes`;
  return { line, data: Buffer.from(text.slice(0, EXCERPT_CHARACTERS)), problem };
}

/** Whole lines, a chunk's worth at a time. */
export async function* linesOf(chunks: AsyncIterable<string>): AsyncIterable<string[]> {
  let unfinished = '';
  for await (const chunk of chunks) {
    const lines = chunk.split('\n');
    lines[0] = isTooLong(unfinished) ? unfinished : unfinished + lines[0];
    unfinished = lines.pop()!;
    if (lines.length > 0) yield lines;
  }
  if (unfinished) yield [unfinished];
}
