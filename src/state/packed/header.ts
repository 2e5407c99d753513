import type { Side } from '../../job/plan.js';

/** What is known of an entry without opening it. One with no `batch` moves the watermark. */
export interface Header {
  readonly position: number;
  /** The watermark in force from this position on. */
  readonly watermark: number;
  readonly writtenAt: number;
  readonly expiresAt: number;
  readonly batch?: Batch;
  /** Events that were not needed beyond this watermark have been removed. */
  readonly thinnedAt?: number;
}

/** One shard's records, from `first` to `last`, as far as they belong to this group. */
export interface Batch extends Summary {
  readonly shard: string;
  readonly first: string;
  readonly last: string;
  /** Missing when it has events of both sides. */
  readonly side?: Side;
}

export interface Summary {
  readonly count: number;
  /** About what the events take in memory. */
  readonly bytes: number;
  readonly min: number;
  readonly median: number;
  readonly max: number;
  /** The first watermark at which one of the events may give a result. */
  readonly due: number;
}
