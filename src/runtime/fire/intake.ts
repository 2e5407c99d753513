// Takes the next stretch of a group's inboxes, and merges it into one order with the ticks that belong to it.
import type { Head, Inherited } from '../../state/commits.js';
import type { Beat, Reader } from '../../state/entry-body.js';
import { DIRECT, type Entry, inputOf, type RecordMark } from '../../state/inbox.js';
import { holdsKey } from '../../state/key-hash.js';
import type { StoredMessage } from '../../state/messages.js';
import { inParallel } from '../../support/concurrency.js';
import type { JobContext } from '../context.js';
import type { Tick, Timekeeper } from '../time/timekeeper.js';
import { InboxReader } from './inbox-reader.js';

/** What one pass takes in, at most. Each pass costs a commit. */
const PASS_EVENTS = 50_000;
/** Of the memory for state, in characters. */
const PASS_SHARE = 1 / 32;
const PASS_ENTRIES = 1000;
const READS_AT_ONCE = 32;

export type Taken = { readonly order: number } & (
  | { readonly message: StoredMessage; readonly writtenAt: number; readonly tick?: undefined }
  | { readonly tick: Tick }
);

interface Candidate {
  readonly reader: InboxReader;
  readonly entry: Entry;
  /** In the order of work. An entry that goes first, whole, has -Infinity. */
  readonly first: number;
}

/** Whether a group that had the key before this one had already taken what is at this place. */
export function wasTaken(
  inherited: readonly Inherited[],
  from: string,
  key: string,
  position: number,
  order: number,
) {
  return inherited.some(({ range, cursors }) => {
    const cursor = cursors[from];
    if (!cursor || !holdsKey(range, key)) return false;
    return position < cursor.position || (position === cursor.position && order <= (cursor.through ?? NaN));
  });
}

export class Intake {
  readonly #readers = new Map<string, InboxReader>();
  readonly #direct: InboxReader;

  constructor(
    private readonly context: JobContext,
    private readonly head: Head,
    private readonly timekeeper: Timekeeper,
    private readonly reader: Reader,
  ) {
    this.#direct = new InboxReader(context, DIRECT, head.cursors, reader);
  }

  /** The shards' inboxes. */
  get inboxes(): InboxReader[] {
    return [...this.#readers.values()];
  }

  /** `hasMore` if it left something that could be taken now. */
  async take(
    rowsThrough: number,
  ): Promise<{ taken: Taken[]; hasMore: boolean; isCut: boolean; awaitsRows?: boolean }> {
    const isRenewing = await this.#list();
    const { inboxes } = this;
    const {
      order: horizon,
      urgent = [],
      ended = [],
      awaitsRows,
    } = await this.timekeeper.horizon(inboxes, rowsThrough);
    for (const shard of ended) this.#readers.get(shard)!.hasEnded = true;
    const goesFirst = (reader: InboxReader) =>
      reader === this.#direct || urgent.includes(inputOf(reader.shard));
    const { chosen, through, isCut } = this.#choose(horizon, goesFirst);
    // Each inbox's next entry is opened even if it must wait, since time may not pass its events.
    const next = inboxes.flatMap((reader) => {
      const entry = reader.pending[chosen.filter((candidate) => candidate.reader === reader).length];
      return entry ? [{ reader, entry }] : [];
    });
    await inParallel([...chosen, ...next], READS_AT_ONCE, ({ reader, entry }) => reader.open(entry));

    const taken: Taken[] = [];
    const beats: { shard: string; beat: Beat }[] = [];
    for (const candidate of chosen) this.#takeFrom(candidate, through, taken, beats);
    for (const tick of this.timekeeper.ticks(beats, through, inboxes)) taken.push(tick);
    // The sort is stable, so a tick follows the events of its own place.
    taken.sort((a, b) => (a.order < b.order ? -1 : Number(a.order > b.order)));
    const isLeft = (reader: InboxReader) =>
      goesFirst(reader)
        ? reader.pending.length > 0 || !reader.isAllListed
        : reader.pending.length === 0 && !reader.isAllListed;
    const hasNewShards = this.timekeeper.shards().some((shard) => !this.#readers.has(shard));
    const hasMore = isCut || isRenewing || hasNewShards || [this.#direct, ...inboxes].some(isLeft);
    return { taken, hasMore, isCut, awaitsRows };
  }

  /** Returns whether entries are being renewed. */
  async #list(): Promise<boolean> {
    const { context, head } = this;
    const listed = new Set(this.timekeeper.shards());
    for (const shard of [...listed, ...Object.keys(head.cursors)]) {
      if (shard === DIRECT) continue;
      const known = this.#readers.get(shard);
      const isGone = !listed.has(shard) && known?.isAllListed && known.pending.length === 0;
      if (isGone || !Object.hasOwn(context.deployment.inputs, inputOf(shard))) {
        this.#readers.delete(shard);
        delete head.cursors[shard];
      } else if (!known) this.#readers.set(shard, new InboxReader(context, shard, head.cursors, this.reader));
    }
    let isRenewing = false;
    await inParallel([this.#direct, ...this.inboxes], READS_AT_ONCE, async (reader) => {
      await reader.list();
      if (await reader.renew()) isRenewing = true;
    });
    return isRenewing;
  }

  #orderOf({ shard }: InboxReader, [sequence, at]: RecordMark): number {
    return this.timekeeper.orderOf(inputOf(shard), { sequence, at });
  }

  /** The entries for one pass, and how far into the order of work it may go. */
  #choose(horizon: number, goesFirst: (reader: InboxReader) => boolean) {
    let through = horizon;
    const candidates: Candidate[] = [];
    for (const reader of [this.#direct, ...this.inboxes]) {
      const orderOf = (mark: RecordMark) => (goesFirst(reader) ? -Infinity : this.#orderOf(reader, mark));
      for (const entry of reader.pending) candidates.push({ reader, entry, first: orderOf(entry.first) });
      if (!reader.isAllListed) through = Math.min(through, reader.last ? orderOf(reader.last) : -Infinity);
    }
    candidates.sort((a, b) => (a.first < b.first ? -1 : Number(a.first > b.first)));
    const room = {
      events: PASS_EVENTS,
      entries: PASS_ENTRIES,
      characters: this.context.stateBytes * PASS_SHARE,
    };
    const chosen: Candidate[] = [];
    for (const candidate of candidates) {
      if (candidate.first > through) break;
      if (room.events <= 0 || room.entries <= 0 || room.characters <= 0) {
        return { chosen, through: candidate.first, isCut: true };
      }
      chosen.push(candidate);
      const { reader, entry } = candidate;
      // One that has been begun is in memory already.
      if (entry === reader.pending[0] && reader.cursor.through !== undefined) continue;
      room.entries--;
      room.events -= entry.events / this.reader.groups;
      room.characters -= entry.characters / this.reader.groups;
    }
    return { chosen, through, isCut: through < horizon };
  }

  #takeFrom(
    { reader, entry, first }: Candidate,
    horizon: number,
    taken: Taken[],
    beats: { shard: string; beat: Beat }[],
  ) {
    // The entry before it was not taken whole.
    if (entry !== reader.pending[0]) return;
    const { shard } = reader;
    const { inherited } = this.head;
    const { position, writtenAt } = entry;
    const isWhole = first === -Infinity;
    const after = reader.cursor.position === position ? (reader.cursor.through ?? -Infinity) : -Infinity;
    const through = isWhole ? Infinity : Math.max(after, horizon);
    const opened = reader.opened(entry)!;
    const input = inputOf(shard);
    for (const message of opened.messages) {
      const order = shard === DIRECT ? 0 : this.timekeeper.orderOf(input, message);
      if (order <= after || order > through) continue;
      if (
        inherited.length > 0 &&
        !message.isShared &&
        wasTaken(inherited, shard, message.key, position, order)
      )
        continue;
      taken.push({ order: isWhole ? -Infinity : order, message, writtenAt });
    }
    const isDone = isWhole || this.#orderOf(reader, entry.last) <= through;
    for (const beat of opened.beats)
      if (beat.to > after && (isDone || beat.to <= through)) beats.push({ shard, beat });
    reader.advance(isDone ? undefined : through);
  }
}
