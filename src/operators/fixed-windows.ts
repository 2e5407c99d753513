import type { Side, Window, WindowPlan } from '../job/plan.js';
import type { FixedWindows } from '../job/windows.js';
import { type KeyedEvent, nameOf, NEVER, otherSide } from './event.js';
import { eventsBetween, firstEventFrom, keepEvent } from './key-state.js';
import { pairOf } from './matching.js';
import type { KeyedLogic, KeyScope, Match } from './operator.js';
import { type SetTimer, setTimer } from './timers.js';
import { gridOf, type WindowGrid } from './window-grid.js';
import type { WindowMatching } from './window-matches.js';

const SIDES = ['left', 'right'] as const;

/** Tumbling and sliding windows. An event is kept once, however many windows it falls in. */
export class FixedWindowLogic implements KeyedLogic {
  readonly expiry = 'event';
  readonly outlastsStalls = true;
  readonly reach: number;
  readonly resultDelay: number;
  readonly nextFiring: KeyedLogic['nextFiring'];
  readonly neededAt: KeyedLogic['neededAt'];
  readonly #grid: WindowGrid;
  readonly #lateness: number;
  /** The sides whose events make a window worth firing. */
  readonly #leads: readonly Side[];

  constructor(
    { type, allowedLateness }: WindowPlan,
    windows: FixedWindows,
    private readonly matching: WindowMatching,
  ) {
    const grid = (this.#grid = gridOf(windows));
    this.#lateness = this.resultDelay = allowedLateness;
    this.reach = windows.size + allowedLateness;
    this.#leads = type === 'right' || type === 'full' || type === 'coGroup' ? SIDES : ['left'];
    if (allowedLateness > 0) return;
    this.nextFiring = (watermark) => grid.firstEnding(watermark + 1);
    this.neededAt = (scope, after) => Math.min(...SIDES.map((side) => this.#nextHolding(scope, side, after)));
  }

  repeatsEnd({ time }: KeyedEvent): number {
    return this.#grid.lastStarting(time) + this.#lateness;
  }

  onEvent(event: KeyedEvent, scope: KeyScope): Iterable<Match> | void {
    const { time, watermark, side } = event;
    const closedThrough = watermark - this.#lateness;
    const lastWindow = this.#grid.lastStarting(time);
    if (time <= closedThrough && lastWindow <= closedThrough) return scope.output.late(event);
    // With a slide above the size, it may lie between windows.
    if (lastWindow < time) return;
    keepEvent(scope.state, event, lastWindow + this.#lateness);
    if (this.#leads.includes(side)) this.#fireAt(this.#nextWindow(time, watermark), scope);
    if (this.#lateness > 0 && time <= watermark) return this.#pairsInFiredWindows(event, scope);
  }

  *onTimer({ time: last }: SetTimer, scope: KeyScope): Iterable<Match> {
    const [lefts, rights] = [this.#members(scope, 'left', last), this.#members(scope, 'right', last)];
    yield* this.matching.matches(scope, this.#window(last), lefts, rights);
    // An event that is only in later windows has set a timer itself.
    if (this.#grid.startOf(this.#grid.firstEnding(last + 1)) > last) return;
    for (const side of this.#leads) this.#fireAt(this.#nextHolding(scope, side, last), scope);
  }

  /** The first window above `after` that holds one of a side's events, or `NEVER`. */
  #nextHolding(scope: Pick<KeyScope, 'key' | 'state'>, side: Side, after: number): number {
    const first = firstEventFrom(scope, side, this.#grid.startOf(this.#grid.firstEnding(after + 1)));
    return first ? this.#grid.firstEnding(Math.max(first.time, after + 1)) : NEVER;
  }

  *#pairsInFiredWindows(event: KeyedEvent, scope: KeyScope): Iterable<Match> {
    const { time, watermark, side } = event;
    for (let last = watermark - this.#lateness; (last = this.#nextWindow(time, last)) <= watermark;) {
      for (const partner of this.#members(scope, otherSide(side), last)) {
        const [left, right] = side === 'left' ? [event, partner] : [partner, event];
        if (this.matching.accepts(left, right, scope.output))
          yield pairOf(left, right, last, this.#window(last));
      }
    }
  }

  /** The first window above `after` that an event of this time falls in, or `NEVER`. */
  #nextWindow(time: number, after: number): number {
    const last = this.#grid.firstEnding(Math.max(time, after + 1));
    return this.#grid.startOf(last) <= time ? last : NEVER;
  }

  #fireAt(last: number, { state }: KeyScope): void {
    if (last !== NEVER) setTimer(state, 'event', last);
  }

  /** The events that fall in the window and came before it closed. */
  #members(scope: KeyScope, side: Side, last: number): KeyedEvent[] {
    const events = eventsBetween(scope, side, this.#grid.startOf(last), last);
    const members = events.filter(({ watermark }) => watermark < last + this.#lateness);
    // A repeat gets in if its first was out of memory when it came.
    const hasTies = members.some(({ time }, at) => time === members[at - 1]?.time);
    return hasTies ? [...new Map(members.map((event) => [nameOf(event), event])).values()] : members;
  }

  #window(last: number): Window {
    return { start: this.#grid.startOf(last), end: last + 1 };
  }
}
