// The built-in formats read a record in parts, so that one bad line or value is rejected without its neighbours.
import type { Format, FormatEvent } from '../job/format.js';
import { messageOf, show } from '../support/show.js';
import type { FeedEvent } from './feeds/change.js';
import { mayBeTooDeep } from './json-scan.js';
import { type JsonPiece, JsonValues } from './json-values.js';
import { parseJson } from './json.js';
import { utf8Text } from './utf8.js';

export interface ReadEvent<T = unknown> {
  event: FeedEvent<T>;
  /** The value's own text, if it can be stored as it is. */
  json?: string;
  /** What to read a delete's key from, if not its value. */
  keyRow?: unknown;
  warning?: string;
}

export type Part<T = unknown> = {
  /** A record that holds this part and nothing else. */
  alone: () => Uint8Array;
} & (ReadEvent<T> | { problem: string });

export type Warn = (message: string) => void;

export type PartReader<T = unknown> = (data: Uint8Array, warn: Warn) => Iterable<Part<T>>;

// Registered, since a job file may be bundled with its own copy of this package.
const READER = Symbol.for('kinesis-join.partReader');

export function formatOf<T>(reader: PartReader<T>): Format<T> {
  function* format(data: Uint8Array) {
    for (const part of reader(data, () => {})) {
      if ('problem' in part) throw new Error(part.problem);
      yield part.event;
    }
  }
  return Object.assign(format, { [READER]: reader });
}

/** Undefined for a user's own format. */
export function readerOf(format: Format): PartReader | undefined {
  return (format as { [READER]?: PartReader })[READER];
}

/** No part if `read` gives no event, and a problem if it throws. */
export function partsOf<T>(alone: () => Uint8Array, read: () => FormatEvent<T> | undefined): Part<T>[] {
  try {
    const event = read();
    return event ? [{ alone, event }] : [];
  } catch (error) {
    return [{ alone, problem: messageOf(error) }];
  }
}

/** The value of text that is exactly one JSON object, as nearly every record is. */
export function loneObject(text: string): unknown {
  if (text[0] !== '{' || mayBeTooDeep(text)) return undefined;
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

function jsonPieces(data: Uint8Array): Iterable<JsonPiece> {
  const text = utf8Text(data);
  const value = loneObject(text);
  return value ? [{ line: 1, text, value }] : new JsonValues().read(text, true);
}

/** Reads each JSON value of a record with `read`. */
export function jsonReader<T>(
  read: (value: unknown, alone: () => Uint8Array, text: string, warn: Warn) => Iterable<Part<T>>,
): PartReader<T> {
  return function* (data, warn) {
    for (const { text, value, problem } of jsonPieces(data)) {
      const alone = () => Buffer.from(text);
      if (problem) yield { alone, problem };
      else yield* read(value, alone, text, warn);
    }
  };
}

/** A format in which each JSON value wraps one event, or none. */
export function envelopeFormat<Envelope, T>(
  open: (envelope: Envelope, warn: Warn) => FormatEvent<T> | undefined,
): Format<T> {
  return formatOf(jsonReader((value, alone, _, warn) => partsOf(alone, () => open(value as Envelope, warn))));
}

export function wrongShape(expected: string, value: unknown): TypeError {
  return new TypeError(`expected ${expected}, got ${show(value)}`);
}
