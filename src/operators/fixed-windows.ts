import type { Side, Window, WindowPlan } from '../job/plan.js';
import type { FixedWindows } from '../job/windows.js';
import { type Event, type History, type Match, NEVER, otherSide, pairOf, type Span } from './event.js';
import { lowerBound } from '../support/lists.js';
import { pads, type TimeJoin } from './time-join.js';
import { windowMatches } from './window-matches.js';

/** Tumbling and sliding windows. A window is named by its last instant, which is when it fires. */
export class FixedWindowJoin implements TimeJoin {
  readonly reach: number;
  readonly resultDelay: number;
  readonly emitsOnArrival: boolean;
  /** Every result has an event of one of these sides, so the others need never be looked at for their own sake. */
  readonly #leads: Record<Side, boolean>;

  constructor(
    private readonly plan: WindowPlan,
    private readonly windows: FixedWindows,
  ) {
    this.reach = windows.size + plan.allowedLateness;
    this.resultDelay = plan.allowedLateness;
    this.emitsOnArrival = plan.allowedLateness > 0;
    this.#leads = { left: pads(plan.type, 'left'), right: plan.type !== 'left' };
  }

  arrivalSpan({ time, watermark }: Event): Span | undefined {
    if (!this.emitsOnArrival || this.#firstEnding(time) > watermark) return undefined;
    return { from: time - this.windows.size, to: time + this.windows.size };
  }

  isLate({ time, watermark }: Event): boolean {
    const closedThrough = watermark - this.plan.allowedLateness;
    return time <= closedThrough && this.#firstEnding(closedThrough + 1) >= time + this.windows.size;
  }

  *onArrival(event: Event, history: History, fired: number): Iterable<Match> {
    const { size, slide } = this.windows;
    const first = this.#firstEnding(Math.max(event.time, event.watermark - this.plan.allowedLateness + 1));
    for (let last = first; last <= fired && last < event.time + size; last += slide) {
      const others = history.between(otherSide(event.side), last - size + 1, last);
      for (const partner of this.#members(others, last)) {
        yield pairOf(event, partner, last, this.#window(last));
      }
    }
  }

  dueAt({ side, time }: Event, after: number): number {
    if (!this.#leads[side]) return NEVER;
    const last = this.#firstEnding(Math.max(time, after + 1));
    return last < time + this.windows.size ? last : NEVER;
  }

  firingSpan(after: number, through: number): Span {
    return { from: this.#firstEnding(after + 1) - this.windows.size + 1, to: through };
  }

  *onWatermark(history: History, after: number, through: number): Iterable<Match> {
    const { type } = this.plan;
    const { from, to } = this.firingSpan(after, through);
    const rights = history.between('right', from, to);
    const lefts = history.between('left', from, to);
    let last = after;
    while ((last = Math.min(this.#nextHolding(lefts, last), this.#nextHolding(rights, last))) <= through) {
      yield* windowMatches(type, this.#window(last), this.#members(lefts, last), this.#members(rights, last));
    }
  }

  neededThrough(time: number): number {
    const { size, slide } = this.windows;
    return this.#firstEnding(time + size) - slide + this.plan.allowedLateness - 1;
  }

  /** The first window above `after` that one of `events` falls in. They are in time order. */
  #nextHolding(events: readonly Event[], after: number): number {
    if (!events[0] || !this.#leads[events[0].side]) return NEVER;
    const { from } = this.firingSpan(after, after);
    for (let at = lowerBound(events, ({ time }) => time < from); at < events.length; at++) {
      const last = this.dueAt(events[at]!, after);
      if (last !== NEVER) return last;
    }
    return NEVER;
  }

  /** Those of `events` that fall in the window and came before it closed. */
  #members(events: readonly Event[], last: number): Event[] {
    const members: Event[] = [];
    const first = lowerBound(events, ({ time }) => time <= last - this.windows.size);
    for (let at = first; at < events.length && events[at]!.time <= last; at++) {
      if (events[at]!.watermark < last + this.plan.allowedLateness) members.push(events[at]!);
    }
    return members;
  }

  #window(last: number): Window {
    return { start: last + 1 - this.windows.size, end: last + 1 };
  }

  /** The first window whose last instant is at or after `time`. */
  #firstEnding(time: number): number {
    const { size, slide, offset } = this.windows;
    const anyLast = offset + size - 1;
    return anyLast + Math.ceil((time - anyLast) / slide) * slide;
  }
}
