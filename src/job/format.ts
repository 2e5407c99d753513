import type { Time } from './time.js';

/** One event found in a record. What the envelope knows is used unless the source's options say otherwise. */
export interface FormatEvent<T = unknown> {
  value: T;
  /** A number is epoch milliseconds, whatever the source's `timeUnit`. */
  time?: Time;
  deleted?: boolean;
  id?: string;
}

/** Turns one record, already unzipped and de-aggregated, into events. Throwing rejects the record. */
export type Format<T = unknown> = (data: Uint8Array) => Iterable<FormatEvent<T>>;
