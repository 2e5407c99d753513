import { MINUTE } from '../../job/duration.js';
import { END, type Event, NEVER, type Span, START } from '../../operators/event.js';
import { Document } from '../document.js';
import type { Table } from '../table.js';
import type { Header, Summary } from './header.js';

/** A run of log positions that is still needed, summarised so that readers can skip it. */
export interface Segment extends Summary {
  readonly from: number;
  readonly to: number;
  readonly writtenAt: number;
  /** When TTL may take its first entry. */
  readonly expiresAt: number;
}

/** An entry whose shard has not yet recorded progress past it, so that a retry may ask for it. */
export interface Unconfirmed {
  readonly shard: string;
  readonly last: string;
  readonly position: number;
  readonly watermark: number;
}

/** How far the firing of the watermark entry at `next` has got. */
export interface Cursor {
  /** The keys are taken in this many slices, so that each fits in memory. */
  readonly slices: number;
  readonly slice: number;
  /** As-of only: the slice's results are out, and its changes are being moved to their rows. */
  readonly storingRows?: true;
  /** Keys that come due earlier in the log are done, and so are this many of this key's matches. */
  readonly key?: string;
  readonly matches?: number;
}

/** What a group's log amounts to before position `next`. It has no TTL. */
export interface Checkpoint {
  next: number;
  /** Everything due by this watermark has been emitted. */
  fired: number;
  segments: Segment[];
  /** Each shard's last record in the log. */
  shards: Record<string, { readonly last: string; readonly writtenAt: number }>;
  unconfirmed: Unconfirmed[];
  cursor?: Cursor;
  tidiedAt?: number;
}

const SEGMENT_BYTES = 4_000_000;
const SEGMENT_AGE = MINUTE;
const PREFERRED_SEGMENTS = 48;
/** What an event's ref, key, time and compressed form add to its payload. */
const EVENT_OVERHEAD_BYTES = 130;

export function checkpointOf(table: Table, group: number): Document<Checkpoint> {
  const empty = { next: 0, fired: START, segments: [], shards: {}, unconfirmed: [] };
  return new Document<Checkpoint>(table, `checkpoint#${group}`, empty);
}

export function copyOf(checkpoint: Checkpoint): Checkpoint {
  const { segments, shards, unconfirmed } = checkpoint;
  return { ...checkpoint, segments: [...segments], shards: { ...shards }, unconfirmed: [...unconfirmed] };
}

export function summarise(events: readonly Event[], dueAt: (event: Event) => number): Summary {
  const times = new Float64Array(events.length);
  let [bytes, due] = [0, NEVER];
  events.forEach((event, at) => {
    times[at] = event.time;
    bytes += event.payload.length + EVENT_OVERHEAD_BYTES;
    due = Math.min(due, dueAt(event));
  });
  times.sort();
  const count = events.length;
  return {
    count,
    bytes,
    due,
    min: times[0] ?? END,
    median: times[count >> 1] ?? START,
    max: times.at(-1) ?? START,
  };
}

export function segmentOf({ position, writtenAt, expiresAt, batch }: Header): Segment {
  const { count, bytes, min, median, max, due } = batch ?? summarise([], () => NEVER);
  return { from: position, to: position, writtenAt, expiresAt, count, bytes, min, median, max, due };
}

/** `median` becomes an upper bound. */
export function joinSegments(first: Segment, second: Segment): Segment {
  return {
    from: first.from,
    to: second.to,
    writtenAt: first.writtenAt,
    expiresAt: Math.min(first.expiresAt, second.expiresAt),
    count: first.count + second.count,
    bytes: first.bytes + second.bytes,
    min: Math.min(first.min, second.min),
    median: Math.max(first.median, second.median),
    max: Math.max(first.max, second.max),
    due: Math.min(first.due, second.due),
  };
}

/** Moves the checkpoint past one entry. Firing what a watermark entry makes due is the caller's part. */
export function absorb(checkpoint: Checkpoint, header: Header): void {
  const { position, watermark, writtenAt, batch } = header;
  const { segments } = checkpoint;
  const open = segments.at(-1);
  if (open?.to === position - 1 && open.bytes < SEGMENT_BYTES && writtenAt - open.writtenAt < SEGMENT_AGE) {
    segments[segments.length - 1] = joinSegments(open, segmentOf(header));
  } else if (batch || open?.to === position - 1) {
    segments.push(segmentOf(header));
  }
  if (batch) {
    checkpoint.shards[batch.shard] = { last: batch.last, writtenAt };
    checkpoint.unconfirmed.push({ shard: batch.shard, last: batch.last, position, watermark });
  }
  checkpoint.next = position + 1;
}

/** Joins small neighbours, so that a long window or a stalled watermark leaves the checkpoint small. */
export function coarsen(segments: readonly Segment[]): Segment[] {
  const coarse = [...segments];
  while (coarse.length > PREFERRED_SEGMENTS) {
    let [best, least] = [-1, Infinity];
    for (let at = 1; at < coarse.length; at++) {
      const [first, second] = [coarse[at - 1]!, coarse[at]!];
      if (first.to + 1 === second.from && first.bytes + second.bytes < least) {
        [best, least] = [at - 1, first.bytes + second.bytes];
      }
    }
    if (best < 0) break;
    coarse.splice(best, 2, joinSegments(coarse[best]!, coarse[best + 1]!));
  }
  return coarse;
}

export const overlaps = ({ min, max }: Segment, { from, to }: Span): boolean => min <= to && max >= from;

export const holds = ({ from, to }: Segment, position: number): boolean => from <= position && position <= to;

export const bytesOf = (segments: readonly Segment[]): number =>
  segments.reduce((sum, { bytes }) => sum + bytes, 0);

export const firstDue = (segments: readonly Segment[]): number =>
  segments.reduce((first, { due }) => Math.min(first, due), NEVER);
