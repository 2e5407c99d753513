import { isUtf8 } from 'node:buffer';
import { gunzipSync, inflateSync } from 'node:zlib';
import { LIMITS } from '../job/limits.js';
import { messageOf } from '../support/show.js';
import { deaggregate, isAggregate } from './kpl.js';

/** Refuses the whole record, not just the part being read. */
export class RecordLimitError extends RangeError {}

export interface Unpacked {
  data: Buffer;
  /** Why `data` could not be unpacked further. */
  problem?: string;
}

/** Real producers stop at three; a gzip file can contain itself. */
export const MOST_LAYERS = 8;
const GLUE_HEADER_BYTES = 18;

export function isGzip(data: Uint8Array): boolean {
  return data[0] === 0x1f && data[1] === 0x8b && data[2] === 0x08;
}

/** The two-byte header is a multiple of 31. */
function isZlib(data: Buffer): boolean {
  return data[0] === 0x78 && data.length > 2 && data.readUInt16BE(0) % 31 === 0;
}

/** A version, whether the rest is compressed, and the schema's id. */
function isGlue(data: Buffer): boolean {
  return data[0] === 3 && (data[1] === 0 || data[1] === 5) && data.length >= GLUE_HEADER_BYTES;
}

const GLUE_PROBLEM =
  "the record is from the AWS Glue Schema Registry. Decode it in the source's format option: " +
  `its data follows a header of ${GLUE_HEADER_BYTES} bytes, and is zlib if the second byte is 5`;

export function checkEventCount(count: number): void {
  if (count <= LIMITS.eventsPerRecord) return;
  throw new RecordLimitError(`the record holds too many events; the limit is ${LIMITS.eventsPerRecord}`);
}

/**
 * Takes off gzip, zlib and KPL aggregation, in any order. A user's own format gets zlib as it is, since its
 * header is too short to tell it from other binary data.
 */
export function unpack(record: Buffer, { isOwnFormat }: { isOwnFormat: boolean }): Unpacked[] {
  if (record.length > LIMITS.recordBytes) {
    throw new RecordLimitError(`the record has ${record.length} bytes; the limit is ${LIMITS.recordBytes}`);
  }
  const found: Unpacked[] = [];
  let room = LIMITS.decompressedBytes;

  function expand(data: Buffer, kind: 'gzip' | 'zlib'): Buffer {
    try {
      const inner = (kind === 'gzip' ? gunzipSync : inflateSync)(data, {
        maxOutputLength: Math.max(room, 1),
      });
      room -= inner.length;
      return inner;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_BUFFER_TOO_LARGE') {
        throw new Error(`the ${kind} data is damaged: ${messageOf(error)}`, { cause: error });
      }
      throw new RecordLimitError(
        `the record is too large when decompressed; the limit is ${LIMITS.decompressedBytes} bytes`,
      );
    }
  }

  function open(data: Buffer, layers: number): void {
    if (layers > MOST_LAYERS) {
      throw new RecordLimitError(
        `the record has too many layers of gzip and KPL; the limit is ${MOST_LAYERS}`,
      );
    }
    const before = found.length;
    try {
      if (isGzip(data)) open(expand(data, 'gzip'), layers + 1);
      else if (isAggregate(data)) for (const inner of deaggregate(data)) open(inner, layers + 1);
      else if (isOwnFormat) found.push({ data });
      // Text can start as zlib does, with `x^`.
      else if (isZlib(data) && !isUtf8(data)) open(expand(data, 'zlib'), layers + 1);
      else found.push(isGlue(data) ? { data, problem: GLUE_PROBLEM } : { data });
    } catch (error) {
      if (error instanceof RecordLimitError) throw error;
      found.splice(before, Infinity, { data, problem: messageOf(error) });
    }
    checkEventCount(found.length);
  }

  open(record, 0);
  return found;
}
