import type { Window } from './plan.js';

/** An event that came after its results were final. */
export interface LateRecord<T = unknown> {
  /** The same each time the record is sent. */
  readonly id: string;
  readonly source: string;
  readonly key: string | null;
  readonly time: number;
  readonly watermark: number;
  readonly value: T;
}

/** Where a record stood in its stream and, if it came from one, its file. */
export interface RecordPosition {
  readonly shardId?: string;
  readonly sequenceNumber?: string;
  /** Which of the record's events, from 0. */
  readonly index?: number;
  readonly file?: string;
  readonly line?: number;
}

/** The events that `apply` failed on, as stored, so that `redrive` can try them again. */
export interface FailedMatch {
  /** The id that its result would have had. Default: the rejected record's. */
  readonly id?: string;
  readonly key: string | null;
  /** Where that differs from `key`. */
  readonly storedKey?: string;
  readonly time: number;
  readonly window?: Window;
  readonly left?: string | string[];
  readonly right?: string | string[];
}

/** The event that a step failed on, as stored, so that `redrive` can give it to that step again. */
export interface FailedEvent {
  /** Which of the step's inputs, from 0. */
  readonly input: number;
  readonly key: string;
  readonly time: number;
  readonly ref: string;
  readonly payload: string;
  readonly id?: string;
  readonly change?: { readonly deleted: boolean; readonly shard: string; readonly arrival: number };
}

/** Something the job could not process. */
export interface RejectedRecord extends RecordPosition {
  /** The same each time the record is sent. */
  readonly id: string;
  readonly source: string;
  readonly reason: string;
  /** What failed: reading the record, a user's function, or finding stored state. */
  readonly stage: 'decode' | 'process' | 'step' | 'apply' | 'timer' | 'state';
  /** The original bytes, in base64. */
  readonly data?: string;
  /** The same bytes as text, when they are short and valid UTF-8. */
  readonly text?: string;
  readonly key?: string | null;
  readonly time?: number;
  /** The id of the step that failed. */
  readonly step?: string;
  readonly match?: FailedMatch;
  readonly event?: FailedEvent;
}
