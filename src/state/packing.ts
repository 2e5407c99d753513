// Bytes for the things that are stored: compression, and two ways to put several things in one body.
import { deflateRawSync, inflateRawSync } from 'node:zlib';

const LENGTH_BYTES = 4;
/** Stored texts are JSON or made from it, and so hold no control character but white space. */
const SEPARATOR = '\u001e';
const SEPARATOR_BYTE = SEPARATOR.charCodeAt(0);
/** Spares zlib from joining many small pieces, without giving each small item a large buffer. */
const chunkSizeFor = (bytes: number) => Math.min(Math.max(bytes, 1024), 1 << 24);

export function compress(content: string | Uint8Array): Buffer {
  return deflateRawSync(content, { level: 1, chunkSize: chunkSizeFor(content.length >> 2) });
}

export function expand(data: Uint8Array): Buffer {
  return inflateRawSync(data, { chunkSize: chunkSizeFor(data.length * 5) });
}

/** A JSON value with texts beside it, which are spared being escaped and parsed. */
export function packedText(value: unknown, texts: readonly string[] = []): string {
  return [JSON.stringify(value)].concat(texts).join(SEPARATOR);
}

export function pack(value: unknown, texts?: readonly string[]): Buffer {
  return compress(packedText(value, texts));
}

/** Reads what either of the two made, a piece at a time. */
export class PackedTexts {
  readonly #bytes: Buffer;
  /** Of the value, and then of each text. */
  readonly #ends: number[] = [];

  constructor(data: Uint8Array | string) {
    const bytes = (this.#bytes = typeof data === 'string' ? Buffer.from(data) : expand(data));
    for (let end = -1; (end = bytes.indexOf(SEPARATOR_BYTE, end + 1)) >= 0;) this.#ends.push(end);
    this.#ends.push(bytes.length);
  }

  value<T>(): T {
    return JSON.parse(this.#bytes.toString('utf8', 0, this.#ends[0])) as T;
  }

  /** Each text is made by itself, since a slice of one long string would keep all of it in memory. */
  text(at: number): string {
    return this.#bytes.toString('utf8', this.#ends[at]! + 1, this.#ends[at + 1]);
  }

  all<T>(): { value: T; texts: string[] } {
    return { value: this.value(), texts: this.#ends.slice(1).map((_, at) => this.text(at)) };
  }
}

export const unpack = <T>(data: Uint8Array | string) => new PackedTexts(data).all<T>();

/** Of each block of something long. Its text is then never held whole, and stays in the processor's cache. */
export const BLOCK_CHARACTERS = 90_000;

/** Reads sections that `pack` made, one at a time. */
export function* blocksOf<T>(data: Uint8Array): Iterable<{ value: T; texts: string[] }> {
  for (const block of splitSections(data)) yield unpack<T>(block);
}

/** A time as its distance from another, which is short. Where that would not be exact, the time in a list of one. */
export type Distance = number | [number];

export const distance = (time: number, base: number): Distance =>
  Number.isSafeInteger(time - base) ? time - base : [time];

export const restored = (stored: Distance, base: number): number =>
  typeof stored === 'number' ? base + stored : stored[0];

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
