import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { isGzip } from '../formats/unpack.js';
import { peek } from './peek.js';

/** Enough to tell gzip, and the encodings, apart. */
const SIGNATURE_BYTES = 4;

export async function peekBytes(chunks: AsyncIterable<Buffer>): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const [head, all] = await peek(chunks, (seen) => Buffer.concat(seen).length >= SIGNATURE_BYTES);
  return [Buffer.concat(head), all];
}

async function* counted(
  chunks: AsyncIterable<Buffer>,
  onBytes?: (total: number) => void,
): AsyncIterable<Buffer> {
  let total = 0;
  for await (const chunk of chunks) {
    total += chunk.length;
    onBytes?.(total);
    yield chunk;
  }
}

/** A file's contents, unzipped if need be. */
export async function* readBytes(path: string, onBytes?: (total: number) => void): AsyncIterable<Buffer> {
  const [head, chunks] = await peekBytes(
    counted(path === '-' ? process.stdin : createReadStream(path), onBytes),
  );
  // A failure anywhere in the pipeline reaches whoever reads its last stream.
  yield* isGzip(head) ? pipeline(Readable.from(chunks), createGunzip(), () => {}) : chunks;
}
