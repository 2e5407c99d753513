// What the state table holds. docs/stored-format.md describes each kind of item.
import { DAY } from '../job/duration.js';
import { compress, expand } from './packing.js';

export const FORMAT_VERSION = 2;

/** How long an item outlives the time it is expected to be needed for. */
export const TTL_MARGIN = 4 * DAY;

/** What one item's data may take, leaving room under DynamoDB's 400 KB for the other attributes. */
export const ITEM_BYTES = 350_000;

/** Below this an item costs one write unit anyway, so it is left readable. */
const PLAIN_TEXT_BYTES = 850;

export interface ItemKey {
  readonly pk: string;
  /** Default: 0. A string is a decimal number, which may be too long for a double. It is read back as a string. */
  readonly sk?: number | string;
}

export interface Item extends ItemKey {
  /** Its format. Default: `FORMAT_VERSION`. */
  readonly version?: number;
  /** Changes on every write, and tells a writer's own item from a rival's. */
  readonly revision?: string;
  /** For a cell: the commit whose state it holds. */
  readonly commit?: number;
  readonly text?: string;
  readonly data?: Uint8Array;
  /** Wall-clock epoch milliseconds after which TTL may delete it. It is stored rounded up to a second. */
  readonly expiresAt?: number;
}

/** Throws if a later release wrote the item. */
export function readable<T extends Item | undefined>(item: T): T {
  if (!item || (item.version ?? FORMAT_VERSION) <= FORMAT_VERSION) return item;
  throw new Error(
    `The item ${item.pk} has format version ${item.version}, and this release of kinesis-join reads ` +
      `versions up to ${FORMAT_VERSION}. Deploy the release that wrote it, or a later one`,
  );
}

export function textBody(text: string): Pick<Item, 'text' | 'data'> {
  return Buffer.byteLength(text) <= PLAIN_TEXT_BYTES ? { text } : { data: compress(text) };
}

export const jsonBody = (value: unknown) => textBody(JSON.stringify(value));

export function jsonOf<T>({ text, data }: Item): T {
  return JSON.parse(text ?? expand(data!).toString()) as T;
}
