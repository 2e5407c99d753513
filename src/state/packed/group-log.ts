import { HOUR, SECOND } from '../../job/duration.js';
import { END } from '../../operators/event.js';
import type { Document, Versioned } from '../document.js';
import type { Table } from '../table.js';
import { absorb, bytesOf, type Checkpoint, checkpointOf, copyOf, holds, type Segment } from './checkpoint.js';
import { EntryCache } from './entry-cache.js';
import { EntryStore } from './entry-store.js';
import { Entry } from './entry.js';
import type { Header } from './header.js';

/** Far inside the TTL margin, so a position that looks free has never been used. */
const CHECKPOINT_TRUSTED_FOR = 30 * SECOND;
const MEMORY_TRUSTED_FOR = HOUR;

export interface LogOptions {
  /** This group's share of the function's cache. */
  readonly cacheBytes: number;
  /** What one firing may hold at a time. Groups fire in turn, so it is not shared out. */
  readonly sliceBytes: number;
  readonly onLost: (what: string) => Promise<void>;
}

/** One group's log as a warm function knows it: the checkpoint, the entries after it, and a cache. */
export class GroupLog {
  readonly store: EntryStore;
  readonly #document: Document<Checkpoint>;
  #saved!: Versioned<Checkpoint>;
  #readAt = -Infinity;
  #tail: Header[] = [];
  #head!: Checkpoint;
  readonly #cache: EntryCache;

  constructor(
    private readonly table: Table,
    readonly group: number,
    private readonly options: LogOptions,
  ) {
    this.store = new EntryStore(table, group);
    this.#cache = new EntryCache(options.cacheBytes);
    this.#document = checkpointOf(table, group);
  }

  get checkpoint(): Readonly<Checkpoint> {
    return this.#saved.value;
  }

  /** The entries after the checkpoint. */
  get tail(): readonly Header[] {
    return this.#tail;
  }

  /** The checkpoint with the tail absorbed. */
  get head(): Readonly<Checkpoint> {
    return this.#head;
  }

  get watermark(): number {
    return this.#tail.at(-1)?.watermark ?? this.checkpoint.fired;
  }

  async readCheckpoint(): Promise<void> {
    const now = this.table.clock.now();
    if (now - this.#readAt > MEMORY_TRUSTED_FOR) {
      this.#tail = [];
      this.#cache.keepOnly([]);
    }
    this.#adopt(await this.#document.read());
    this.#readAt = now;
  }

  /** False if another run moved the checkpoint first. */
  async saveCheckpoint(checkpoint: Checkpoint): Promise<boolean> {
    const outcome = await this.#document.replace(this.#saved, copyOf(checkpoint));
    this.#adopt(outcome);
    return outcome.written;
  }

  /**
   * Reads on in the log, and returns whether it reached the end before it had to stop.
   * With `keep`, the new entries' events stay in memory.
   */
  async catchUp(keep: boolean, mustStop?: (read: Header) => boolean): Promise<boolean> {
    const age = this.table.clock.now() - this.#readAt;
    // A watermark in the tail means that the checkpoint is about to move, or has.
    if (age > CHECKPOINT_TRUSTED_FOR || (age > SECOND && this.watermark > this.checkpoint.fired))
      await this.readCheckpoint();
    for await (const entry of this.store.read(this.#head.next, undefined, { headersOnly: !keep })) {
      const { position } = entry.header;
      if (position > this.#head.next) await this.#missing(this.#head.next, position - 1);
      this.#extend(entry, keep);
      if (mustStop?.(entry.header)) return false;
    }
    return true;
  }

  /** Checks that the entry a shard last wrote is still there, which no gap would show if it was the last. */
  async expect(shard: string, position: number | undefined): Promise<void> {
    if (position === undefined || position < this.checkpoint.next) return;
    if (this.#tail.findLast((header) => header.position === position)?.batch?.shard === shard) return;
    await this.options.onLost(`entry ${position} of group ${this.group}, from ${shard}, is gone`);
    this.#head.next = Math.max(this.#head.next, position + 1);
  }

  /** False if another writer took the position. */
  async append(entry: Entry, keep: boolean): Promise<boolean> {
    const written = await this.store.create(entry);
    if (written) this.#extend(entry, keep);
    return written;
  }

  /**
   * The entries of `segments`. If they do not fit in the cache, with only the events whose key
   * `isWanted`, by default all. `visit` sees each one whole.
   */
  async load(
    segments: readonly Segment[],
    isWanted: ((key: string) => boolean) | undefined,
    visit?: (entry: Entry, segment: Segment) => void,
  ): Promise<Entry[]> {
    const fits = this.#cache.makeRoomFor(segments);
    const loaded: Entry[] = [];
    const take = (entry: Entry, segment: Segment) => {
      visit?.(entry, segment);
      if (fits) this.#cache.add(entry);
      loaded.push(fits || !isWanted ? entry : entry.only(isWanted));
    };
    for (const segment of segments) {
      const cached = this.#cache.whole(segment);
      if (cached) for (const entry of cached) take(entry, segment);
      else for await (const entry of this.entries(segment.from, segment.to)) take(entry, segment);
    }
    return loaded;
  }

  /** As far towards `watermark` as one firing should go. After an outage, hours of events may be due. */
  stepTowards(watermark: number): number {
    const due = this.#head.segments
      .filter((segment) => segment.due <= watermark)
      .sort((a, b) => a.due - b.due);
    let bytes = 0;
    const excess = due.find(
      (segment) => (bytes += segment.bytes) > this.options.sliceBytes && segment.due > due[0]!.due,
    );
    return excess ? excess.due - 1 : watermark;
  }

  cacheShareOf(segments: readonly Segment[]): number {
    return bytesOf(segments) / this.options.cacheBytes;
  }

  /** In how many slices of keys `segments` must be loaded. */
  slicesFor(segments: readonly Segment[]): number {
    return Math.max(1, Math.ceil(bytesOf(segments) / this.options.sliceBytes));
  }

  /** Every position in the range, from the cache where it can. One that is gone comes as an empty entry. */
  async *entries(from: number, to: number): AsyncIterable<Entry> {
    while (from <= to) {
      const cached = this.#cache.get(from);
      if (cached) {
        yield cached;
        from++;
        continue;
      }
      let last = from;
      while (last < to && !this.#cache.get(last + 1)) last++;
      for await (const entry of this.store.read(from, last)) {
        if (entry.header.position > from) yield* await this.#missing(from, entry.header.position - 1);
        yield entry;
        from = entry.header.position + 1;
      }
      if (from <= last) yield* await this.#missing(from, last);
      from = last + 1;
    }
  }

  /** Drops entries from memory, after they were rewritten. */
  forget(from: number, to: number): void {
    this.#cache.drop((position) => position >= from && position <= to);
  }

  #extend(entry: Entry, keep: boolean): void {
    this.#tail.push(entry.header);
    absorb(this.#head, entry.header);
    if (keep) this.#cache.add(entry);
  }

  #adopt(saved: Versioned<Checkpoint>): void {
    this.#saved = saved;
    this.#tail = this.#tail.filter(({ position }) => position >= saved.value.next);
    this.#head = copyOf(saved.value);
    for (const header of this.#tail) absorb(this.#head, header);
    this.#cache.keepOnly(this.#head.segments);
  }

  /** Stand-ins for entries that are gone. That is a loss unless a newer checkpoint had let them go. */
  async #missing(from: number, to: number): Promise<Entry[]> {
    const { next, segments } = (await this.#document.read()).value;
    const isNeeded = (position: number) =>
      position >= next || segments.some((segment) => holds(segment, position));
    const positions = Array.from({ length: to - from + 1 }, (_, at) => from + at);
    if (positions.some(isNeeded))
      await this.options.onLost(`entries ${from} to ${to} of group ${this.group} are gone`);
    const blank = { watermark: this.watermark, writtenAt: 0, expiresAt: 0 };
    return positions.map((position) =>
      Entry.of({ ...blank, position, thinnedAt: isNeeded(position) ? undefined : END }),
    );
  }
}
