import { isUtf8 } from 'node:buffer';
import { stringifyJson } from '../formats/json.js';
import { deserialize } from '../formats/payload.js';
import { visibleKey } from '../job/key.js';
import type { LateRecord, RecordPosition, RejectedRecord } from '../job/side-records.js';
import type { KeyedEvent, Origin } from '../operators/event.js';
import type { Outgoing } from '../operators/outgoing.js';

const LONGEST_TEXT = 4096;
const LONGEST_REASON = 2000;

/** Names an event by its record, whatever the job's code makes of it. */
export function placeOf({ nameOf, sequenceNumber, arrival, index }: Origin): string {
  return `${arrival}:${nameOf(sequenceNumber, index)}`;
}

export function positionOf({ shardId, sequenceNumber, index, file, line }: RecordPosition): RecordPosition {
  return { shardId, sequenceNumber, index, file, line };
}

export function lateRecord(
  id: string,
  source: string,
  { key, time, watermark, payload }: KeyedEvent,
): Outgoing {
  const record: LateRecord = {
    id,
    source,
    key: visibleKey(key),
    time,
    watermark,
    value: deserialize(payload),
  };
  return { to: 'late', id, key: record.key, json: stringifyJson(record) };
}

export function rejection(record: Omit<RejectedRecord, 'data' | 'text'>, original?: Uint8Array): Outgoing {
  const bytes = original && Buffer.from(original);
  const json = JSON.stringify({
    ...record,
    reason: record.reason.slice(0, LONGEST_REASON),
    data: bytes?.toString('base64'),
    text: bytes && bytes.length <= LONGEST_TEXT && isUtf8(bytes) ? bytes.toString() : undefined,
  } satisfies RejectedRecord);
  return { to: 'rejected', id: record.id, key: record.key ?? null, json };
}
