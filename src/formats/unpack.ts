import { gunzipSync } from 'node:zlib';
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
const MOST_LAYERS = 8;

export function isGzip(data: Uint8Array): boolean {
  return data[0] === 0x1f && data[1] === 0x8b && data[2] === 0x08;
}

export function checkEventCount(count: number): void {
  if (count <= LIMITS.eventsPerRecord) return;
  throw new RecordLimitError(`the record holds too many events; the limit is ${LIMITS.eventsPerRecord}`);
}

/** Takes off gzip and KPL aggregation, in any order. */
export function unpack(record: Buffer): Unpacked[] {
  if (record.length > LIMITS.recordBytes) {
    throw new RecordLimitError(`the record has ${record.length} bytes; the limit is ${LIMITS.recordBytes}`);
  }
  const found: Unpacked[] = [];
  let room = LIMITS.decompressedBytes;

  function gunzip(data: Buffer): Buffer {
    try {
      const inner = gunzipSync(data, { maxOutputLength: Math.max(room, 1) });
      room -= inner.length;
      return inner;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_BUFFER_TOO_LARGE') {
        throw new Error(`the gzip data is damaged: ${messageOf(error)}`, { cause: error });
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
      if (isGzip(data)) open(gunzip(data), layers + 1);
      else if (isAggregate(data)) for (const inner of deaggregate(data)) open(inner, layers + 1);
      else found.push({ data });
    } catch (error) {
      if (error instanceof RecordLimitError) throw error;
      found.splice(before, Infinity, { data, problem: messageOf(error) });
    }
    checkEventCount(found.length);
  }

  open(record, 0);
  return found;
}
