import { MINUTE } from '../../job/duration.js';
import { NEVER, START } from '../../operators/event.js';
import { inParallel } from '../../support/concurrency.js';
import { TTL_MARGIN } from '../../state/item.js';
import { joinSegments, overlaps, type Segment, segmentOf, summarise } from '../../state/packed/checkpoint.js';
import { Entry, type LoggedEvent } from '../../state/packed/entry.js';
import { EventIndex } from '../../state/packed/event-index.js';
import { entryExpiry } from './append.js';
import { settledWatermark } from './release.js';
import { type Firing, sliceFilter } from './step.js';

const TIDY_EVERY = MINUTE;
/** Most segments are dropped whole before this, which is free. */
const THIN_AFTER = 5 * MINUTE;
const ENTRIES_AT_ONCE = 16;

/**
 * Rewrites entries in place, without the events that are no longer needed and with a new TTL. So an
 * endless session, an event from the future or a stalled watermark neither bloats reads nor loses state.
 * The checkpoint must have been saved first: a step cannot be fired again from thinned entries.
 */
export class Tidy {
  readonly #now: number;
  readonly #settled: number;
  /** State that outgrew the cache would be read again by every run. */
  readonly #isCrowded: boolean;
  /** For sessions, the orders of the events that are in an open one. */
  readonly #open = new Set<number>();

  constructor(private readonly firing: Firing) {
    this.#isCrowded =
      firing.join.stillOpen !== undefined && firing.log.cacheShareOf(firing.checkpoint.segments) > 0.6;
    this.#now = firing.context.services.clock.now();
    this.#settled = settledWatermark(firing.checkpoint, firing.join.emitsOnArrival);
  }

  async run(): Promise<void> {
    const { checkpoint, join, invocation } = this.firing;
    if (this.#now - (checkpoint.tidiedAt ?? 0) < (this.#isCrowded ? TIDY_EVERY / 4 : TIDY_EVERY)) return;
    const mayBeSparse = (segment: Segment) =>
      join.neededThrough(segment.median) < this.#settled &&
      (join.stillOpen !== undefined || this.#isOld(segment));
    const candidates = checkpoint.segments.filter(
      (segment) => this.#isExpiring(segment) || (segment.count > 0 && mayBeSparse(segment)),
    );
    if (candidates.length === 0 || !(await this.#findOpenSessions())) return;

    const replacements = new Map<Segment, Segment[]>();
    for (const segment of candidates) {
      if (invocation.isEnding()) break;
      replacements.set(segment, await this.#tidy(segment));
    }
    checkpoint.segments = checkpoint.segments.flatMap((segment) => replacements.get(segment) ?? segment);
    checkpoint.tidiedAt = this.#now;
    await this.firing.save();
  }

  #isOld({ writtenAt }: Segment): boolean {
    return this.#isCrowded || this.#now - writtenAt > THIN_AFTER;
  }

  #isExpiring({ expiresAt }: Segment): boolean {
    return expiresAt - this.#now < TTL_MARGIN / 2;
  }

  readonly #isNeeded = (event: LoggedEvent): boolean => {
    const { join, checkpoint } = this.firing;
    return (
      join.neededThrough(event.time) >= this.#settled ||
      join.dueAt(event, checkpoint.fired) !== NEVER ||
      this.#open.has(event.order)
    );
  };

  /** False if time ran out. */
  async #findOpenSessions(): Promise<boolean> {
    const { join, log, checkpoint, invocation } = this.firing;
    if (!join.stillOpen) return true;
    const segments = checkpoint.segments.filter((segment) =>
      overlaps(segment, { from: START, to: this.#settled }),
    );
    const slices = log.slicesFor(segments);
    for (let slice = 0; slice < slices; slice++) {
      if (invocation.isWaning()) return false;
      const isInSlice = sliceFilter(slice, slices);
      const keys = new Set<string>();
      const entries = await log.load(segments, isInSlice, (entry) => {
        for (const event of entry.events())
          if ((isInSlice?.(event.key) ?? true) && !this.#isNeeded(event)) keys.add(event.key);
      });
      const index = new EventIndex(entries, [...keys]);
      for (const key of keys) {
        const history = index.history(key, Infinity);
        for (const event of join.stillOpen(history, this.#settled))
          this.#open.add((event as LoggedEvent).order);
      }
    }
    return true;
  }

  async #tidy(segment: Segment): Promise<Segment[]> {
    if (this.#isExpiring(segment)) return this.#rewrite(segment);
    let needed = 0;
    for await (const entry of this.firing.log.entries(segment.from, segment.to)) {
      needed += entry.events().filter(this.#isNeeded).length;
      if (needed > segment.count / 4 || this.firing.invocation.isEnding()) return [segment];
    }
    if (needed === 0) return [];
    return this.#isOld(segment) ? this.#rewrite(segment) : [segment];
  }

  /** Gives the segment as rewritten and, if time ran out, the rest of it as it was. */
  async #rewrite(segment: Segment): Promise<Segment[]> {
    const { log, invocation } = this.firing;
    let done: Segment | undefined;
    let thinned: Entry[] = [];
    for await (const entry of log.entries(segment.from, segment.to)) {
      thinned.push(this.#thin(entry));
      if (thinned.length < ENTRIES_AT_ONCE && entry.header.position < segment.to) continue;
      await inParallel(thinned, ENTRIES_AT_ONCE, (rewritten) => log.store.rewrite(rewritten));
      for (const { header } of thinned)
        done = done ? joinSegments(done, segmentOf(header)) : segmentOf(header);
      thinned = [];
      if (invocation.isEnding()) break;
    }
    log.forget(done!.from, done!.to);
    return done!.to < segment.to ? [done!, { ...segment, from: done!.to + 1 }] : [done!];
  }

  #thin(entry: Entry): Entry {
    const { join, checkpoint } = this.firing;
    const { batch, thinnedAt = START } = entry.header;
    const kept = entry.events().filter(this.#isNeeded);
    const header = {
      ...entry.header,
      expiresAt: entryExpiry(join, this.#now),
      thinnedAt: Math.max(thinnedAt, checkpoint.fired),
      batch: batch && { ...batch, ...summarise(kept, (event) => join.dueAt(event, checkpoint.fired)) },
    };
    return Entry.of(header, kept, entry.late);
  }
}
