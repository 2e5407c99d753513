// Puts the files' records in one order, and stamps each with where time stood.
import { MINUTE } from '../job/duration.js';
import type { Feed, FeedSpec } from './feed.js';
import type { FileRecord } from './file-records.js';

/** Times further ahead of the real clock than this move nothing, as on a live stream. */
const CLOCK_SKEW = MINUTE;

export interface Moment {
  readonly watermark: number;
  readonly now: number;
}

export interface ReplayRecord extends Omit<FileRecord, 'time'> {
  readonly from: FeedSpec;
  /** Its place in its input, from 1. */
  readonly ordinal: number;
  /** The watermark just before it. */
  readonly watermark: number;
  /** The replay's clock, its own times included. */
  readonly arrival: number;
}

/** Records with the same one go to the same shard. */
export const spreadKeyOf = ({ events, ordinal }: ReplayRecord): string => events[0]?.key ?? String(ordinal);

export class Merge {
  /** If not, the files go one after the other. */
  readonly isInterleaved: boolean;
  readonly #holders: readonly Feed[];
  readonly #latestPlausible = Date.now() + CLOCK_SKEW;
  readonly #ordinals = new Map<string, number>();
  #highestTime: number | undefined;
  #watermark = -Infinity;

  /** `feeds` are open, and in the order that settles ties. */
  constructor(readonly feeds: readonly Feed[]) {
    const filled = feeds.filter(({ head }) => head);
    const streams = filled.filter(({ spec }) => !spec.isBroadcast);
    const sides = new Set(streams.map(({ spec }) => spec.input)).size > 1 ? streams : filled;
    // Beside two timed streams, rules without times simply go first.
    this.isInterleaved = sides.every(({ timed }) => timed);
    this.#holders = filled.filter(({ spec }) => spec.holdsTime);
    this.#raiseWatermark();
  }

  get moment(): Moment {
    return { watermark: this.#watermark, now: this.#highestTime ?? 0 };
  }

  /** The file whose record comes next, if any has one. */
  upcoming(): Feed | undefined {
    let first: Feed | undefined;
    for (const feed of this.feeds) {
      const { head } = feed;
      if (!head) continue;
      // A record with no time has nothing to wait for.
      if (!this.isInterleaved || head.time === undefined) return feed;
      if (!first || head.time < first.head!.time!) first = feed;
    }
    return first;
  }

  /** A promise only if the file must be read on. */
  take(feed: Feed): ReplayRecord | Promise<ReplayRecord> {
    const { file, line, data, events, refusals, problem, time: placedAt } = feed.head!;
    const { spec: from } = feed;
    const watermark = this.#watermark;
    const times = events.map(({ time, isSnapshot }) => (isSnapshot ? placedAt : time));
    for (const time of times) if (time !== undefined) this.#raiseClock(time);
    const arrival = this.#highestTime ?? 0;
    events.forEach(({ source }, at) => {
      const time = times[at] ?? arrival;
      if (this.#raiseClock(time)) feed.observe(source, time);
    });

    const ordinal = (this.#ordinals.get(from.input) ?? 0) + 1;
    this.#ordinals.set(from.input, ordinal);
    const record = {
      file: from.label ?? file,
      line,
      data,
      events,
      refusals,
      problem,
      from,
      ordinal,
      watermark,
      arrival,
    };
    const taken = () => (this.#raiseWatermark(), record);
    return feed.advance()?.then(taken) ?? taken();
  }

  /** Says whether the time is plausible. */
  #raiseClock(time: number): boolean {
    if (time > this.#latestPlausible) return false;
    this.#highestTime = Math.max(this.#highestTime ?? time, time);
    return true;
  }

  #raiseWatermark(): void {
    const unread = this.#holders.filter(({ head }) => head);
    // With only rows and rules left to read, time rests where the finished files left it.
    const counted = unread.length > 0 ? unread : this.#holders;
    if (counted.length === 0) return;
    const lowest = counted.reduce((least, { watermark }) => Math.min(least, watermark), Infinity);
    this.#watermark = Math.max(this.#watermark, lowest);
  }
}
