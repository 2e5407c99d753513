import type { Duration } from './duration.js';
import type { Key } from './key.js';
import type { Time } from './time.js';

export interface StateOptions {
  /** Each value, entry or item is forgotten this long after it was written, in processing time. */
  ttl?: Duration;
}

export interface ValueState<T> {
  get(): T | undefined;
  set(value: T): void;
  clear(): void;
}

/** Entries come in the order of their keys' text. */
export interface MapState<T> extends Iterable<[string, T]> {
  get(key: Key): T | undefined;
  has(key: Key): boolean;
  set(key: Key, value: T): void;
  delete(key: Key): void;
  entries(): [string, T][];
  keys(): string[];
  values(): T[];
  clear(): void;
}

export interface ListState<T> extends Iterable<T> {
  get(): T[];
  add(item: T): void;
  set(items: Iterable<T>): void;
  clear(): void;
}

export interface Timer {
  readonly kind: 'event' | 'processing';
  readonly time: number;
}

/** A key has at most one timer of each kind for a given time. */
export interface Timers {
  /** Fires once the watermark reaches `time`. */
  setEventTime(time: Time): void;
  deleteEventTime(time: Time): void;
  /** Fires once the clock reaches `time`. */
  setProcessingTime(time: Time): void;
  deleteProcessingTime(time: Time): void;
}

/** The newest rule for each of the broadcast source's keys. */
export type BroadcastState<T> = Pick<MapState<T>, 'get' | 'has' | 'entries' | 'keys' | 'values'>;

export interface ProcessContext<Out = unknown, Rule = never> {
  readonly key: string;
  /** The event's time, or the timer's. */
  readonly time: number;
  /** `-Infinity` until time first moves. */
  readonly watermark: number;
  /** Processing time. Use it in place of `Date.now()`, and runs on files and tests are repeatable. */
  readonly now: number;
  /** Whether the event is a change feed's delete, or one that the source's `deleted` marks. */
  readonly deleted: boolean;
  readonly timers: Timers;
  readonly broadcast: BroadcastState<Rule>;
  value<T>(name: string, options?: StateOptions): ValueState<T>;
  map<T>(name: string, options?: StateOptions): MapState<T>;
  list<T>(name: string, options?: StateOptions): ListState<T>;
  emit(value: Out): void;
  emitTo(sideOutput: string, value: unknown): void;
}

/** Handlers are synchronous, and may be called again if their work could not be committed. */
export interface ProcessHandlers<Left, Right, Out = unknown, Rule = never> {
  onLeft?(event: Left, context: ProcessContext<Out, Rule>): void;
  /** For a lone stream, another name for `onLeft`. */
  onEvent?(event: Left, context: ProcessContext<Out, Rule>): void;
  onRight?(event: Right, context: ProcessContext<Out, Rule>): void;
  onTimer?(timer: Timer, context: ProcessContext<Out, Rule>): void;
}

/** For `process()` on one stream. */
export interface StreamHandlers<Event, Out = unknown> {
  onEvent(event: Event, context: ProcessContext<Out>): void;
  onTimer?(timer: Timer, context: ProcessContext<Out>): void;
}
