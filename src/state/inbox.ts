// A shard's inbox: the entries that ingest has appended and fire takes. The last is the shard's progress.
import { HOUR } from '../job/duration.js';
import { uniqueId } from '../support/clock.js';
import { type BodyRef, readBody, writeBody } from './bodies.js';
import { Document } from './document.js';
import { type Item, TTL_MARGIN } from './item.js';
import type { Store } from './store.js';

/** A record's sequence number and arrival. Within an inbox, arrivals are raised so that they never fall. */
export type RecordMark = readonly [sequence: string, arrival: number];

/** What is known of an entry without opening it. */
export interface EntryHeader {
  readonly first: RecordMark;
  readonly last: RecordMark;
  readonly events: number;
  /** Of its events' payloads. */
  readonly characters: number;
  /** For each of the input's sources, the shard's highest event time so far. */
  readonly highest: readonly (number | null)[];
  readonly writtenAt: number;
  /** It does not follow on from the position before. */
  readonly isFirst?: boolean;
  readonly ref?: BodyRef;
}

export interface Entry extends EntryHeader {
  readonly position: number;
  readonly expiresAt: number;
  readonly data?: Uint8Array;
}

/** What is known of a shard when its inbox is empty. It has no TTL. */
export interface ShardNote {
  /** How far format 1 or a load got. */
  readonly sequence?: string;
  readonly arrival?: number;
  /** The position of the next entry, if that is written soon. */
  readonly start?: number;
  /** During an upgrade: the new code has been given one of its batches, so the old code is done with it. */
  readonly isTakenOver?: boolean;
}

/** Where a shard stands, and so where its next entry goes. */
export interface InboxHead extends Pick<EntryHeader, 'highest' | 'isFirst'> {
  readonly position: number;
  readonly last?: RecordMark;
}

/** A shard's name within a job. Input names have no `/`. */
export const shardName = (input: string, shardId: string): string => `${input}/${shardId}`;

export const inputOf = (shard: string): string => shard.slice(0, shard.indexOf('/'));

/** The inbox for what comes by no shard: loaded rows, redriven events, and what format 1 had stored. */
export const DIRECT = '/direct';

export function shardNoteOf(store: Store, shard: string): Document<ShardNote> {
  return new Document<ShardNote>(store, `shard#${shard}`, {});
}

function entryOf({ sk, text, data, expiresAt }: Item): Entry {
  return { ...(JSON.parse(text!) as EntryHeader), position: Number(sk), expiresAt: expiresAt!, data };
}

export class Inbox {
  readonly #pk: string;

  constructor(
    private readonly store: Store,
    readonly shard: string,
  ) {
    this.#pk = `inbox#${shard}`;
  }

  async head(): Promise<InboxHead> {
    const item = await this.store.last(this.#pk);
    const now = this.store.clock.now();
    const entry = item && entryOf(item);
    const known = entry && { position: entry.position + 1, last: entry.last, highest: entry.highest };
    // TTL deletes in any order, so an entry that has expired may not be the last that was written.
    if (known && entry.expiresAt > now + HOUR) return known;
    // The clock gives a position above every one that was used. Rivals agree on it, so only one of them can append.
    const { value } = await shardNoteOf(this.store, this.shard).update((note) =>
      (note.start ?? -Infinity) > now - HOUR ? note : { ...note, start: Math.floor(now) },
    );
    const noted = value.sequence === undefined ? undefined : ([value.sequence, value.arrival ?? 0] as const);
    return {
      position: value.start!,
      isFirst: true,
      last: known?.last ?? noted,
      highest: known?.highest ?? [],
    };
  }

  /** Returns the new head, or undefined if another writer took the position. */
  async append(
    { position, isFirst }: Pick<InboxHead, 'position' | 'isFirst'>,
    header: Omit<EntryHeader, 'writtenAt'>,
    body: Uint8Array,
  ): Promise<InboxHead | undefined> {
    const item = await this.#itemOf(
      position,
      { ...header, isFirst, writtenAt: this.store.clock.now() },
      body,
    );
    const written = await this.store.create(item);
    return written ? { position: position + 1, last: header.last, highest: header.highest } : undefined;
  }

  async list(from: number, limit: number, bytes?: number): Promise<{ entries: Entry[]; isAll: boolean }> {
    const { items, isAll } = await this.store.list({ pk: this.#pk, from, limit }, bytes);
    return { entries: items.map(entryOf), isAll };
  }

  /** Undefined if it is gone. */
  body(entry: Entry): Promise<Uint8Array | undefined> {
    return readBody(this.store, entry);
  }

  /** Writes an entry again, to give it longer to wait. */
  async renew(entry: Entry): Promise<void> {
    const body = await this.body(entry);
    const { first, last, events, characters, highest, writtenAt, isFirst } = entry;
    const header = { first, last, events, characters, highest, writtenAt, isFirst };
    if (body) await this.store.table.put(await this.#itemOf(entry.position, header, body));
  }

  async #itemOf(position: number, header: EntryHeader, body: Uint8Array) {
    const { clock } = this.store;
    const expiresAt = clock.now() + TTL_MARGIN;
    const { data, ref } = await writeBody(this.store, body, expiresAt);
    const text = JSON.stringify({ ...header, ref });
    return { pk: this.#pk, sk: position, revision: uniqueId(clock), expiresAt, text, data };
  }
}
