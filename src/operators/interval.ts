import type { IntervalPlan, Side } from '../job/plan.js';
import { type Event, type History, type Match, NEVER, otherSide, pairOf, type Span } from './event.js';
import { pads, type TimeJoin } from './time-join.js';

export class IntervalJoin implements TimeJoin {
  readonly reach: number;
  readonly resultDelay: number;
  readonly emitsOnArrival = true;
  /** For an event on each side, where its partners lie relative to it. */
  readonly #bounds: Record<Side, Span>;
  readonly #paddedSides: Side[];

  constructor({ type, lower, upper }: IntervalPlan) {
    this.#bounds = { left: { from: lower, to: upper }, right: { from: -upper, to: -lower } };
    this.#paddedSides = (['left', 'right'] as const).filter((side) => pads(type, side));
    const farthest = Math.max(upper, -lower, 0);
    // Padding looks for a partner rather than keeping a flag, so partners must outlive that look.
    this.reach = type === 'inner' ? farthest : Math.max(farthest, upper - lower);
    this.resultDelay = type === 'inner' ? 0 : farthest;
  }

  arrivalSpan({ side, time }: Event): Span {
    const { from, to } = this.#bounds[side];
    return { from: time + from, to: time + to };
  }

  isLate({ time, watermark }: Event): boolean {
    return time <= watermark;
  }

  onArrival(event: Event, history: History): Match[] {
    return this.#partners(event, history).map((partner) =>
      pairOf(event, partner, Math.max(event.time, partner.time)),
    );
  }

  dueAt({ side, time, watermark }: Event, after: number): number {
    if (!this.#paddedSides.includes(side)) return NEVER;
    const due = Math.max(time + this.#bounds[side].to, watermark + 1);
    return due > after ? due : NEVER;
  }

  firingSpan(after: number, through: number): Span {
    return { from: after - this.reach, to: through };
  }

  *onWatermark(history: History, after: number, through: number): Iterable<Match> {
    for (const side of this.#paddedSides) {
      const last = this.#bounds[side].to;
      for (const event of history.between(side, after - Math.max(last, 0), through - last)) {
        if (this.dueAt(event, after) <= through && this.#partners(event, history).length === 0) {
          yield pairOf(event, undefined, event.time);
        }
      }
    }
  }

  neededThrough(time: number): number {
    return time + this.reach;
  }

  #partners({ side, time }: Event, history: History): readonly Event[] {
    const { from, to } = this.#bounds[side];
    return history.between(otherSide(side), time + from, time + to);
  }
}
