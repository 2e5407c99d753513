import { isUtf8 } from 'node:buffer';

export function asBuffer(data: Uint8Array): Buffer {
  return Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.byteLength);
}

/** Throws where decoding would replace bytes, and drops a byte-order mark. */
export function utf8Text(data: Uint8Array): string {
  const text = asBuffer(data).toString();
  if (text.includes('\uFFFD') && !isUtf8(data)) {
    throw new TypeError(
      "the record is not valid UTF-8. Binary records and other encodings need the source's format option",
    );
  }
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}
