// Puts the files' records in one order, and stamps each with where time stood.
import { createHash } from 'node:crypto';
import { MINUTE } from '../job/duration.js';
import type { Moment } from '../runtime/services.js';
import type { Feed, FeedSpec } from './feed.js';
import { earliestTime, type FileEvent, type FileRecord } from './file-records.js';

/** Times further ahead of the real clock than this move nothing, as on a live stream. */
const CLOCK_SKEW = MINUTE;

export interface TimedEvent extends FileEvent {
  readonly time: number;
}

export interface ReplayRecord extends FileRecord {
  readonly from: FeedSpec;
  readonly events: readonly TimedEvent[];
  /** Its place in its input, from 1. */
  readonly ordinal: number;
  /** The watermark just before it. */
  readonly watermark: number;
  /** The replay's clock, its own times included. */
  readonly arrival: number;
}

/** Keeps each key's records on one shard. It is a hash, since a key may be longer than Kinesis allows. */
export function partitionKeyOf({ events, ordinal }: ReplayRecord): string {
  return createHash('sha1')
    .update(events[0]?.key ?? String(ordinal))
    .digest('base64url');
}

export class Merge {
  readonly #feeds: readonly Feed[];
  readonly #interleaved: boolean;
  readonly #latestPlausible = Date.now() + CLOCK_SKEW;
  readonly #ordinals = new Map<string, number>();
  #highestTime: number | undefined;
  #watermark = -Infinity;

  /** `feeds` are open, and in the order that settles ties. */
  constructor(feeds: readonly Feed[]) {
    const streams = feeds.filter(({ spec }) => !spec.isBroadcast);
    const sides = new Set(streams.map(({ spec }) => spec.input)).size > 1 ? streams : feeds;
    this.#feeds = feeds;
    // Beside two timed streams, rules without times simply go first.
    this.#interleaved = sides.every(({ timed }) => timed);
    this.#raiseWatermark();
  }

  get moment(): Moment {
    return { watermark: this.#watermark, now: this.#highestTime ?? 0 };
  }

  /** The file whose record comes next, if any has one. */
  upcoming(): Feed | undefined {
    const unread = this.#feeds.filter(({ head }) => head);
    if (!this.#interleaved) return unread[0];
    // A record with no time has nothing to wait for.
    const times = unread.map(({ head }) => earliestTime(head!) ?? -Infinity);
    return unread[times.indexOf(Math.min(...times))];
  }

  async take(feed: Feed): Promise<ReplayRecord> {
    const record = feed.head!;
    const watermark = this.#watermark;
    for (const { time } of record.events) if (time !== undefined) this.#raiseClock(time);
    const arrival = this.moment.now;
    const events = record.events.map((event) => ({ ...event, time: event.time ?? arrival }));
    for (const { source, time } of events) if (this.#raiseClock(time)) feed.observe(source, time);

    const ordinal = (this.#ordinals.get(feed.spec.input) ?? 0) + 1;
    this.#ordinals.set(feed.spec.input, ordinal);
    await feed.advance();
    this.#raiseWatermark();
    return { ...record, from: feed.spec, events, ordinal, watermark, arrival };
  }

  /** Says whether the time is plausible. */
  #raiseClock(time: number): boolean {
    if (time > this.#latestPlausible) return false;
    this.#highestTime = Math.max(this.#highestTime ?? time, time);
    return true;
  }

  #raiseWatermark(): void {
    const counted = this.#feeds.filter(({ spec }) => !spec.isBroadcast);
    const unread = counted.filter(({ head }) => head);
    // With only rules left to read, time rests where the finished files left it.
    const lowest = Math.min(...(unread.length > 0 ? unread : counted).map(({ watermark }) => watermark));
    this.#watermark = Math.max(this.#watermark, lowest);
  }
}
