// All that the engine asks of DynamoDB and S3. Each method is one request, which may fail or land unseen.
import type { Timer } from '../job/process.js';
import type { Item, ItemKey } from './item.js';

/** Every read is strongly consistent, except `listTimers`. */
export interface Table {
  get(key: ItemKey): Promise<Item | undefined>;
  /** Up to 100 different partition keys, with sort key 0. `unread` must be asked for again. */
  getBatch(pks: readonly string[]): Promise<{ items: Item[]; unread: string[] }>;
  query(query: Query): Promise<Page>;
  /** A failed condition may also mean that this very write landed, and was sent again. */
  put(item: Item, condition?: Condition): Promise<PutOutcome>;
  delete(key: ItemKey): Promise<void>;
  /** A page of the index in which format 1 lists a group's cells by their first timer. It may lag. */
  listTimers(kind: Timer['kind'], group: number, after?: ListedTimer): Promise<TimerListing>;
}

/** One partition's items, in the order of their sort keys. */
export interface Query {
  readonly pk: string;
  /** The lowest sort key wanted. Default: 0. */
  readonly from?: number | string;
  readonly descending?: boolean;
  readonly limit?: number;
  /** The `last` of the page before. */
  readonly after?: string;
}

export interface Page {
  /** May be empty although more follows. */
  readonly items: Item[];
  /** Set if more may follow. */
  readonly last?: string;
}

export type Condition =
  | { readonly kind: 'absent' }
  | { readonly kind: 'revision'; readonly revision: string }
  /** There is no item, or it has no `commit`, or a lower one than the new item's. */
  | { readonly kind: 'earlierCommit' };

export interface PutOutcome {
  readonly written: boolean;
  /** With `earlierCommit`: the item that was written over. */
  readonly replaced?: Item;
}

export interface ListedTimer {
  readonly pk: string;
  readonly time: number;
}

export interface TimerListing {
  readonly timers: ListedTimer[];
  /** Set if more may follow. */
  readonly last?: ListedTimer;
}

/** An object is written once, under a new name, and a lifecycle rule deletes it. */
export interface Bucket {
  put(name: string, data: Uint8Array): Promise<void>;
  get(name: string): Promise<Uint8Array | undefined>;
}

/** The lifecycle rule's age. Nothing that points to an object is kept for longer. */
export const BUCKET_DAYS = 6;
