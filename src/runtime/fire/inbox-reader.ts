// One group's place in one inbox, and the entries after it that it has listed or opened.
import { DAY, MINUTE } from '../../job/duration.js';
import type { Cursor } from '../../state/commits.js';
import { type Beat, type OpenEntry, type Reader, unpackEntry } from '../../state/entry-body.js';
import { type Entry, Inbox, type RecordMark } from '../../state/inbox.js';
import { TTL_MARGIN } from '../../state/item.js';
import { inParallel } from '../../support/concurrency.js';
import { isCovered } from '../../support/sequences.js';
import type { JobContext } from '../context.js';
import { checkNotRemade } from '../ingest/deliveries.js';
import type { InboxView } from '../time/timekeeper.js';

const ENTRIES_LISTED = 200;
const BYTES_LISTED = 2_000_000;
const RENEW_EVERY = DAY;
const RENEWED_AT_ONCE = 100;

const furthest = (known: RecordMark | undefined, next: RecordMark): RecordMark =>
  known && next[0] !== '' && isCovered(next[0], known[0]) ? known : next;

export class InboxReader implements InboxView {
  pending: Entry[] = [];
  isAllListed = false;
  /** Its shard is closed and wholly ingested. */
  hasEnded = false;
  readonly #inbox: Inbox;
  readonly #opened = new Map<number, OpenEntry>();

  /** `cursors` are the group's, and it moves its own there. */
  constructor(
    private readonly context: JobContext,
    readonly shard: string,
    private readonly cursors: Record<string, Cursor>,
    private readonly reader: Reader,
  ) {
    this.#inbox = new Inbox(context.store, shard);
  }

  get cursor(): Cursor {
    return this.cursors[this.shard] ?? { position: 0 };
  }

  get last(): RecordMark | undefined {
    return this.pending.at(-1)?.last ?? this.cursor.last;
  }

  get writtenAt(): number | undefined {
    return this.pending.at(-1)?.writtenAt ?? this.cursor.writtenAt;
  }

  get pendingBeats(): readonly Beat[] | undefined {
    const { through = -Infinity } = this.cursor;
    return this.pending[0] && this.opened(this.pending[0])?.beats.filter(({ to }) => to > through);
  }

  async list(): Promise<void> {
    if (this.hasEnded && this.isAllListed) return;
    const listed = this.pending.reduce((bytes, { data }) => bytes + (data?.length ?? 0), 0);
    if (this.pending.length >= ENTRIES_LISTED / 2 || listed >= BYTES_LISTED)
      return void (this.isAllListed = false);
    const from = this.pending.length > 0 ? this.pending.at(-1)!.position + 1 : this.cursor.position;
    const { entries, isAll } = await this.#inbox.list(from, ENTRIES_LISTED, BYTES_LISTED);
    this.pending.push(...entries);
    this.isAllListed = isAll;
  }

  opened({ position }: Entry): OpenEntry | undefined {
    return this.#opened.get(position);
  }

  async open(entry: Entry): Promise<void> {
    if (this.opened(entry)) return;
    const before = this.pending[this.pending.indexOf(entry) - 1];
    const expected = before ? before.position + 1 : this.cursor.position;
    const last = before ? furthest(this.cursor.last, before.last) : this.cursor.last;
    const data = await this.#inbox.body(entry);
    if (!data || (expected > 0 && entry.position > expected && !entry.isFirst)) {
      await this.context.onLost(
        `entries of ${this.shard} from ${data ? expected : entry.position} on are gone`,
      );
    }
    const { beats = [], messages: all = [] } = data ? unpackEntry(data, this.reader) : {};
    let messages = all;
    // With its inbox emptied by TTL, ingest could not know what the shard had had. Repeats may fill several entries.
    if (entry.first[0] !== '' && isCovered(entry.first[0], last?.[0])) {
      checkNotRemade(this.shard, entry.first[1], last!);
      messages = messages.filter(({ sequence }) => !isCovered(sequence, last![0]));
    }
    this.#opened.set(entry.position, { beats, messages });
  }

  /** Moves past the first pending entry, or with `through` into it. */
  advance(through?: number): void {
    const { position, last, writtenAt } = this.pending[0]!;
    if (through !== undefined) return void (this.cursors[this.shard] = { ...this.cursor, position, through });
    this.cursors[this.shard] = {
      ...this.cursor,
      position: position + 1,
      through: undefined,
      last: furthest(this.cursor.last, last),
      writtenAt,
    };
    this.pending.shift();
    this.#opened.delete(position);
  }

  /** Keeps entries that a stalled shard has held up for days from expiring. Returns whether there is more to do. */
  async renew(): Promise<boolean> {
    const now = this.context.services.clock.now();
    const { position, renewedAt = 0, renewing } = this.cursor;
    if (renewing === undefined && now - Math.max(renewedAt, this.pending[0]?.writtenAt ?? now) < RENEW_EVERY)
      return false;
    const { entries, isAll } = await this.#inbox.list(Math.max(position, renewing ?? 0), RENEWED_AT_ONCE);
    const aging = entries.filter(({ expiresAt }) => expiresAt < now + TTL_MARGIN - RENEW_EVERY + MINUTE);
    await inParallel(aging, 16, (entry) => this.#inbox.renew(entry));
    this.cursors[this.shard] = {
      ...this.cursor,
      renewedAt: now,
      renewing: isAll ? undefined : entries.at(-1)!.position + 1,
    };
    // Their bodies have moved.
    [this.pending, this.isAllListed] = [[], false];
    await this.list();
    return !isAll;
  }
}
