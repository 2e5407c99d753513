import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { isGzip, MOST_LAYERS } from '../formats/unpack.js';
import { peek } from './peek.js';

/** Enough to tell gzip, Parquet and the encodings apart. */
const SIGNATURE_BYTES = 5;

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

export interface Contents {
  head: Buffer;
  chunks: AsyncIterable<Buffer>;
  wasZipped: boolean;
}

/** A file's contents, unzipped as often as need be: Firehose zips records that are zipped already. */
export async function openContents(path: string, onBytes?: (total: number) => void): Promise<Contents> {
  let bytes = counted(path === '-' ? process.stdin : createReadStream(path), onBytes);
  for (let layers = 0; layers <= MOST_LAYERS; layers++) {
    const [head, chunks] = await peekBytes(bytes);
    if (!isGzip(head)) return { head, chunks, wasZipped: layers > 0 };
    // A failure anywhere in the pipeline reaches whoever reads its last stream.
    bytes = pipeline(Readable.from(chunks), createGunzip(), () => {});
  }
  throw new Error(`it has too many layers of gzip; the limit is ${MOST_LAYERS}`);
}

export async function* readBytes(path: string, onBytes?: (total: number) => void): AsyncIterable<Buffer> {
  yield* (await openContents(path, onBytes)).chunks;
}

/** Closes the file behind contents that will not be read. */
export async function discard({ chunks }: Contents): Promise<void> {
  const iterator = chunks[Symbol.asyncIterator]();
  await iterator.next();
  await iterator.return?.();
}
