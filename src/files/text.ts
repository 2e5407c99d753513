// Bytes to text, in whatever encoding the file was saved, with every line ending in \n.
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { peekBytes } from './bytes.js';

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

/** Each by its byte-order mark or, without one, by the zero bytes of its first characters. */
const WIDE_ENCODINGS = [
  ['utf-32le', /^(fffe|..00)0000/],
  ['utf-32be', /^0000(feff|00..)/],
  ['utf-16le', /^(fffe|..00..00)/],
  ['utf-16be', /^(feff|00..00..)/],
] as const;

const NOT_TEXT = [
  ['a zip archive or an Excel workbook', /^504b0304/],
  ['an Excel workbook', /^d0cf11e0/],
  ['an ORC file', /^4f5243(08|0a|11)/],
  ['in the Amazon Ion format', /^(24696f6e5f|e00100ea)/],
  ['compressed with Snappy', /^ff060000/],
  ['an Avro file', /^4f626a01/],
  ['compressed with zstd', /^28b52ffd/],
  ['compressed with bzip2', /^425a683.3141/],
  ['compressed with xz', /^fd377a58/],
] as const;

// Matched against bytes read as Latin-1. A character is a UTF-8 sequence, or any other byte past ASCII.
const LINE = /[^\n]+/g;
const CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** The place of a last character that the next chunk may complete. */
function endOfWholeCharacters(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= Math.max(0, bytes.length - 3) && bytes[at]! >= 0x80; at--) {
    if (bytes[at]! >= 0xc0) return at;
  }
  return bytes.length;
}

function decodeEach(pattern: RegExp, bytes: Buffer, decode: (match: Buffer) => string): string {
  return bytes.toString('latin1').replace(pattern, (match) => decode(Buffer.from(match, 'latin1')));
}

function decodeCharacter(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : iconv.decode(bytes, 'windows-1252');
}

/** Tells UTF-8 with a stray byte from Windows-1252, whose bytes seldom happen to form a UTF-8 sequence. */
function isMostlyUtf8(bytes: Buffer): boolean {
  const characters = bytes.toString('latin1').match(CHARACTER) ?? [];
  return 2 * characters.filter(({ length }) => length > 1).length > characters.length;
}

/** Chooses line by line, since the first byte that tells the two apart may come at any depth in the file. */
function utf8OrWindows1252(warn: (message: string) => void): Decoder {
  let held: Buffer = Buffer.alloc(0);

  function decodeLine(bytes: Buffer): string {
    if (isUtf8(bytes)) return bytes.toString();
    warn('some bytes are not UTF-8, and were read as Windows-1252. If that is wrong, save the file as UTF-8');
    return isMostlyUtf8(bytes)
      ? decodeEach(CHARACTER, bytes, decodeCharacter)
      : iconv.decode(bytes, 'windows-1252');
  }

  const decode = (bytes: Buffer) => (isUtf8(bytes) ? bytes.toString() : decodeEach(LINE, bytes, decodeLine));

  return {
    write(chunk) {
      const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
      const end = endOfWholeCharacters(bytes);
      held = bytes.subarray(end);
      return decode(bytes.subarray(0, end));
    },
    end: () => decode(held),
  };
}

function decoderFor(head: Buffer, warn: (message: string) => void): Decoder {
  const signature = head.toString('hex', 0, 8);
  const [binary] = NOT_TEXT.find(([, pattern]) => pattern.test(signature)) ?? [];
  if (binary) throw new Error(`it is ${binary}. Save it as CSV or JSON, plain or gzipped, or as Parquet`);
  const [wide] = WIDE_ENCODINGS.find(([, pattern]) => pattern.test(signature)) ?? [];
  return wide ? iconv.getDecoder(wide) : utf8OrWindows1252(warn);
}

export async function* decodeText(
  bytes: AsyncIterable<Buffer>,
  warn: (message: string) => void,
): AsyncIterable<string> {
  const [head, chunks] = await peekBytes(bytes);
  let decoder: Decoder | undefined;
  let previous = '';
  for await (const chunk of chunks) {
    decoder ??= decoderFor(head, warn);
    const text = decoder.write(chunk);
    const repeated = previous === '' ? '\uFEFF' : previous.endsWith('\r') && '\n';
    yield (text[0] === repeated ? text.slice(1) : text).replace(/\r\n?/g, '\n');
    previous = text || previous;
  }
  yield decoder?.end() ?? '';
}
