// The attributes of a stored item. docs/stored-format.md describes what each kind of item holds.
import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { DAY } from '../job/duration.js';
import type { Timer } from '../job/process.js';
import { NEVER } from '../operators/event.js';
import { TIMER_INDEXES, TTL_ATTRIBUTE } from './schema.js';

export const FORMAT_VERSION = 1;

/** How long an item outlives the time it is expected to be needed for. */
export const TTL_MARGIN = 4 * DAY;

/** What one item's data may take, leaving room under DynamoDB's 400 KB for the other attributes. */
export const ITEM_BYTES = 350_000;

/** Below this an item costs one write unit anyway, so it is left readable. */
const PLAIN_TEXT_BYTES = 850;

export interface ItemKey {
  readonly pk: string;
  /** Default: 0. A string is a decimal number too long for a double. */
  readonly sk?: number | string;
}

export interface Item extends ItemKey {
  /** Changes on every write of an item that is written more than once. */
  readonly revision?: string;
  readonly text?: string;
  readonly data?: Uint8Array;
  /** Wall-clock epoch milliseconds after which TTL may delete it. */
  readonly expiresAt?: number;
  /** Lists the item in the timer indexes. Not read back. */
  readonly timers?: Record<Timer['kind'] | 'group', number>;
}

export type Attributes = Record<string, AttributeValue>;

export function keyAttributes({ pk, sk = 0 }: ItemKey): Attributes {
  return { pk: { S: pk }, sk: { N: String(sk) } };
}

export function toAttributes(item: Item): Attributes {
  const attributes = keyAttributes(item);
  attributes.v = { N: String(FORMAT_VERSION) };
  if (item.revision !== undefined) attributes.rev = { S: item.revision };
  if (item.text !== undefined) attributes.t = { S: item.text };
  if (item.data !== undefined) attributes.d = { B: item.data };
  if (item.expiresAt !== undefined)
    attributes[TTL_ATTRIBUTE] = { N: String(Math.ceil(item.expiresAt / 1000)) };
  for (const kind of ['event', 'processing'] as const) {
    if (!item.timers || item.timers[kind] === NEVER) continue;
    attributes[TIMER_INDEXES[kind].group] = { N: String(item.timers.group) };
    attributes[TIMER_INDEXES[kind].time] = { N: String(item.timers[kind]) };
  }
  return attributes;
}

export function fromAttributes({ pk, sk, v, rev, t, d, [TTL_ATTRIBUTE]: ttl }: Attributes): Item {
  if (Number(v?.N) !== FORMAT_VERSION) {
    throw new Error(
      `The item ${pk?.S} has format version ${v?.N}, and this release of kinesis-join reads ` +
        `version ${FORMAT_VERSION}. Deploy the release that wrote it, or a later one`,
    );
  }
  return {
    pk: pk!.S!,
    sk: sk!.N!,
    revision: rev?.S,
    text: t?.S,
    data: d?.B,
    expiresAt: ttl && Number(ttl.N) * 1000,
  };
}

export function compress(content: string | Uint8Array): Buffer {
  return deflateRawSync(content, { level: 1 });
}

export function expand(data: Uint8Array): string {
  return inflateRawSync(data).toString();
}

export function jsonBody(value: unknown): Pick<Item, 'text' | 'data'> {
  const text = JSON.stringify(value);
  return Buffer.byteLength(text) <= PLAIN_TEXT_BYTES ? { text } : { data: compress(text) };
}

export function jsonOf<T>({ text, data }: Item): T {
  return JSON.parse(text ?? expand(data!)) as T;
}
