// Bytes for the things that are stored: compression, and two ways to put several things in one body.
import { deflateRawSync, inflateRawSync } from 'node:zlib';

const LENGTH_BYTES = 4;
/** Stored texts are JSON or made from it, and so hold no control character but white space. */
const SEPARATOR = '\u001e';
const SEPARATOR_BYTE = SEPARATOR.charCodeAt(0);
/** Spares zlib from joining many small pieces, without giving each small item a large buffer. */
const chunkSizeFor = (bytes: number) => Math.min(Math.max(bytes, 1024), 1 << 24);

export function compress(content: string | Uint8Array): Buffer {
  return deflateRawSync(content, { level: 1, chunkSize: chunkSizeFor(content.length >> 1) });
}

export function expand(data: Uint8Array): Buffer {
  return inflateRawSync(data, { chunkSize: chunkSizeFor(data.length * 6) });
}

/** A JSON value with texts beside it, which are spared being escaped and parsed. */
export function packedText(value: unknown, texts: readonly string[] = []): string {
  return [JSON.stringify(value)].concat(texts).join(SEPARATOR);
}

export function pack(value: unknown, texts?: readonly string[]): Buffer {
  return compress(packedText(value, texts));
}

/** Reads what either of the two made. */
export function unpack<T>(data: Uint8Array | string): { value: T; texts: string[] } {
  const bytes = typeof data === 'string' ? Buffer.from(data) : expand(data);
  const texts: string[] = [];
  // Each text is made by itself, since a slice of one long string would keep all of it in memory.
  for (let start = 0, end = 0; end >= 0; start = end + 1) {
    end = bytes.indexOf(SEPARATOR_BYTE, start);
    texts.push(bytes.toString('utf8', start, end < 0 ? bytes.length : end));
  }
  return { value: JSON.parse(texts.shift()!) as T, texts };
}

/** Joins sections so that a reader can unpack only those it needs. */
export function joinSections(sections: readonly Uint8Array[]): Buffer {
  return Buffer.concat(
    sections.flatMap((section) => {
      const length = Buffer.allocUnsafe(LENGTH_BYTES);
      length.writeUInt32BE(section.length);
      return [length, section];
    }),
  );
}

export function splitSections(data: Uint8Array): Uint8Array[] {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const sections: Uint8Array[] = [];
  for (let at = 0; at < data.length;) {
    const start = at + LENGTH_BYTES;
    at = start + view.getUint32(at);
    sections.push(data.subarray(start, at));
  }
  return sections;
}

export const NO_BYTES = new Uint8Array();
