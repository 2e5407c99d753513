// A record's bytes, cut into events and problems.
import type { Format, FormatEvent } from '../job/format.js';
import { messageOf } from '../support/show.js';
import { exportedItem } from './feeds/dynamodb-items.js';
import {
  formatOf,
  jsonReader,
  type Part,
  type PartReader,
  readerOf,
  type Warn,
  wrongShape,
} from './parts.js';
import { checkEventCount, RecordLimitError, unpack } from './unpack.js';

const readJson = jsonReader((value, alone, json) => [{ alone, event: { value }, json }]);

function plainParts(data: Uint8Array, warn: Warn): Iterable<Part> {
  if (data.every((byte) => byte <= 0x20)) throw new Error('the record is empty');
  return readJson(data, warn);
}

/** The rows that fill a table: plain JSON, or the lines of a DynamoDB export. */
export const bareRows: Format = formatOf(function* (data, warn) {
  for (const part of plainParts(data, warn)) {
    const event = 'event' in part && exportedItem(part.event.value);
    yield event ? { alone: part.alone, event } : part;
  }
});

/** A user's format does not say where its events' bytes are, so they all share the record's. */
function customReader(format: Format): PartReader {
  return function* (data) {
    const alone = () => data;
    const events = format(data);
    if (typeof events?.[Symbol.iterator] !== 'function') {
      throw wrongShape('the format to return an array or iterable of { value }', events);
    }
    for (const event of events as Iterable<FormatEvent | null>) {
      if (typeof event !== 'object' || !event || !('value' in event)) {
        throw wrongShape('the format to give events as { value }', event);
      }
      yield { alone, event };
    }
  };
}

export function partsOfRecord(record: Buffer, format: Format | undefined, warn: Warn): Part[] {
  const read = format ? (readerOf(format) ?? customReader(format)) : plainParts;
  const isOwnFormat = format !== undefined && !readerOf(format);
  const parts: Part[] = [];
  try {
    for (const { data, problem } of unpack(record, { isOwnFormat })) {
      const before = parts.length;
      try {
        for (const part of problem ? [{ alone: () => data, problem }] : read(data, warn))
          checkEventCount(parts.push(part));
      } catch (error) {
        if (error instanceof RecordLimitError) throw error;
        parts.splice(before, Infinity, { alone: () => data, problem: messageOf(error) });
      }
    }
    checkEventCount(parts.length);
    return parts;
  } catch (error) {
    return [{ alone: () => record, problem: messageOf(error) }];
  }
}
