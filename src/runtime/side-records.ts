import { isUtf8 } from 'node:buffer';
import { stringifyJson } from '../formats/json.js';
import { deserialize } from '../formats/payload.js';
import { visibleKey } from '../job/key.js';
import type { LateRecord, RejectedRecord } from '../job/side-records.js';
import { digest } from '../state/digest.js';
import { type Delivery, type Incoming, positionOf } from './incoming.js';
import type { Outgoing } from './outlet.js';

const ID_CHARACTERS = 22;
const LONGEST_TEXT = 4096;
const LONGEST_REASON = 2000;

export const idOf = (identity: string): string => digest(identity, ID_CHARACTERS);

export const placeOf = ({ nameOf, sequence, arrival }: Delivery, index: number): string =>
  `${arrival}:${nameOf(sequence, index)}`;

export function lateRecord(event: Incoming): Outgoing {
  const record: LateRecord = {
    id: placeOf(event.delivery, event.decoded.index),
    source: event.reading.source.name,
    key: visibleKey(event.key),
    time: event.time,
    watermark: event.watermark,
    value: deserialize(event.payload),
  };
  return { to: 'late', id: record.id, key: record.key, json: stringifyJson(record) };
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

/** Rejects an event that decoded well. */
export function eventRejection(
  event: Incoming,
  details: Pick<RejectedRecord, 'id' | 'stage' | 'reason' | 'match'>,
): Outgoing {
  const { delivery, reading, decoded, key, time } = event;
  const about = {
    source: reading.source.name,
    key: visibleKey(key),
    time,
    ...positionOf(delivery, decoded.index),
  };
  return rejection(
    { ...details, ...about },
    decoded.alone?.() ?? Buffer.from(delivery.record.kinesis.data, 'base64'),
  );
}
