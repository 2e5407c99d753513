import type { Side, Window, WindowPlan } from '../job/plan.js';
import type { FixedWindows } from '../job/windows.js';
import { type Event, type History, type Match, NEVER, otherSide, pairOf, type Span } from './event.js';
import type { TimeJoin } from './time-join.js';
import { windowMatches } from './window-matches.js';

/** Tumbling and sliding windows. A window is named by its last instant, which is when it fires. */
export class FixedWindowJoin implements TimeJoin {
  readonly reach: number;
  readonly resultDelay: number;
  readonly emitsOnArrival: boolean;

  constructor(
    private readonly plan: WindowPlan,
    private readonly windows: FixedWindows,
  ) {
    this.reach = windows.size + plan.allowedLateness;
    this.resultDelay = plan.allowedLateness;
    this.emitsOnArrival = plan.allowedLateness > 0;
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
      for (const partner of this.#members(history, otherSide(event.side), last)) {
        yield pairOf(event, partner, last, this.#window(last));
      }
    }
  }

  dueAt({ time }: Event, after: number): number {
    const last = this.#firstEnding(Math.max(time, after + 1));
    return last < time + this.windows.size ? last : NEVER;
  }

  firingSpan(after: number, through: number): Span {
    return { from: this.#window(this.#firstEnding(after + 1)).start, to: through };
  }

  *onWatermark(history: History, after: number, through: number): Iterable<Match> {
    const { from, to } = this.firingSpan(after, through);
    const ending: number[] = [];
    for (const side of ['left', 'right'] as const) {
      let seen = after;
      for (const event of history.between(side, from, to)) {
        for (let last; (last = this.dueAt(event, seen)) <= through; seen = last) ending.push(last);
      }
    }
    let previous = after;
    for (const last of ending.sort((a, b) => a - b)) {
      if (last === previous) continue;
      previous = last;
      const [lefts, rights] = [this.#members(history, 'left', last), this.#members(history, 'right', last)];
      yield* windowMatches(this.plan.type, this.#window(last), lefts, rights);
    }
  }

  neededThrough(time: number): number {
    const { size, slide } = this.windows;
    return this.#firstEnding(time + size) - slide + this.plan.allowedLateness - 1;
  }

  #members(history: History, side: Side, last: number): Event[] {
    const closes = last + this.plan.allowedLateness;
    return history
      .between(side, last - this.windows.size + 1, last)
      .filter((event) => event.watermark < closes);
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
