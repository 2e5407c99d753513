// Parquet keeps its index at the end, so it cannot be read as a stream.
import type { AsyncBuffer } from 'hyparquet';
import { createReadStream, statSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';

const arrayBufferOf = (bytes: Buffer) => new Uint8Array(bytes).buffer;

export function fileOnDisk(path: string, onBytes?: (total: number) => void): AsyncBuffer {
  const { size } = statSync(path);
  let total = 0;
  return {
    byteLength: size,
    async slice(start, end = size) {
      if (start >= end) return new ArrayBuffer(0);
      const bytes = await buffer(createReadStream(path, { start, end: end - 1 }));
      onBytes?.(Math.min(size, (total += bytes.length)));
      return arrayBufferOf(bytes);
    },
  };
}

/** For a pipe, or a file that had to be unzipped. */
export async function fileInMemory(chunks: AsyncIterable<Buffer>): Promise<AsyncBuffer> {
  return arrayBufferOf(await buffer(chunks));
}
