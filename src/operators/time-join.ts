import type { JoinType, Side } from '../job/plan.js';
import type { Event, History, Match, Span } from './event.js';

/**
 * A join in event time, as questions about one key's history. It keeps nothing of its own, so
 * asking again gives the same answer, and either state layout can run it.
 */
export interface TimeJoin {
  /** How far apart in time two events can be and still affect each other directly. */
  readonly reach: number;
  /** How far behind the watermark a result's time can be when it is emitted. */
  readonly resultDelay: number;
  readonly emitsOnArrival: boolean;

  /** The times that `isLate` and `onArrival` will ask the history about, if any. */
  arrivalSpan(event: Event): Span | undefined;
  isLate(event: Event, history: History): boolean;
  /** `history` holds the events before this one. Everything due by `fired` has been emitted. */
  onArrival(event: Event, history: History, fired: number): Iterable<Match>;

  /** The first watermark above `after` at which the event may give a result, or `NEVER`. */
  dueAt(event: Event, after: number): number;
  /** The times that `onWatermark` will ask the history about. */
  firingSpan(after: number, through: number): Span;
  /**
   * What comes due as the watermark moves from `after` to `through`, always in the same order.
   * A join with a table also gets the key's `row` as of `after`.
   */
  onWatermark(history: History, after: number, through: number, row?: Event): Iterable<Match>;

  /** The last watermark at which an event of this time may be some other event's partner. */
  neededThrough(time: number): number;
  /** For joins that can need an event for longer than that: the events still needed. */
  stillOpen?(history: History, watermark: number): Iterable<Event>;
}

/** Whether the join emits this side's unmatched events. */
export function pads(type: JoinType | 'coGroup', side: Side): boolean {
  return type === side || type === 'full' || type === 'coGroup';
}
