import { LIMITS } from '../job/limits.js';

/** Whole lines, a chunk's worth at a time. */
export async function* linesOf(chunks: AsyncIterable<string>): AsyncIterable<string[]> {
  let unfinished = '';
  for await (const chunk of chunks) {
    const lines = chunk.split('\n');
    // A line this long is rejected whatever follows, so the rest of it need not be held.
    lines[0] = unfinished.length > LIMITS.decompressedBytes ? unfinished : unfinished + lines[0];
    unfinished = lines.pop()!;
    if (lines.length > 0) yield lines;
  }
  if (unfinished) yield [unfinished];
}
