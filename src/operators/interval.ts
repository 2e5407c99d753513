import type { IntervalPlan, Side } from '../job/plan.js';
import { type KeyedEvent, otherSide } from './event.js';
import { eventsBetween, keepEvent } from './key-state.js';
import { describeJoin, eventPort, filters, JoinMatching, pads, pairOf, quoted } from './matching.js';
import type { KeyedLogic, KeyScope, Match, Operator } from './operator.js';
import { type SetTimer, setTimer } from './timers.js';

const SIDES = ['left', 'right'] as const;
const MATCHED_REMEMBERED = 100_000;

/** The entry that says that an event has had a partner. */
export const matchedMark = ({ side, time, ref }: KeyedEvent): string => `matched/${side}/${time}:${ref}`;

export function intervalOperator(plan: IntervalPlan): Operator {
  const { type, lower, upper, layout } = plan;
  const matching = new JoinMatching(plan);
  return {
    name: 'between',
    ports: SIDES.map((side) => eventPort(plan, side)),
    describe: (inputs) => describeJoin(plan, inputs, `between(${quoted(lower)}, ${quoted(upper)})`),
    shape: {
      'kind of join': 'interval',
      'join type': type,
      'lower bound': lower,
      'upper bound': upper,
      layout,
    },
    matching,
    keyed: new IntervalLogic(plan, matching),
  };
}

class IntervalLogic implements KeyedLogic {
  readonly expiry = 'event';
  readonly outlastsStalls: boolean;
  readonly reach: number;
  readonly resultDelay: number;
  /** For an event on each side, where its partners lie relative to it. */
  readonly #bounds: Record<Side, { readonly from: number; readonly to: number }>;
  /** The sides for which it matters whether an event has had a partner. */
  readonly #marked: readonly Side[];
  /** The refs of left events that have lately had a partner, in two generations. They serve only a count. */
  #matched = [new Set<string>(), new Set<string>()] as const;

  constructor(
    private readonly plan: IntervalPlan,
    private readonly matching: JoinMatching,
  ) {
    const { type, lower, upper, layout } = plan;
    this.#bounds = { left: { from: lower, to: upper }, right: { from: -upper, to: -lower } };
    this.#marked = filters(type) ? ['left'] : SIDES.filter((side) => pads(type, side));
    this.outlastsStalls = layout === 'packed';
    this.reach = Math.max(upper, -lower, 0);
    this.resultDelay = Math.max(0, ...this.#marked.map((side) => this.#bounds[side].to));
  }

  repeatsEnd({ time }: KeyedEvent): number {
    return time + this.reach + 1;
  }

  *onEvent(event: KeyedEvent, scope: KeyScope): Iterable<Match> {
    const { state, output } = scope;
    const { type } = this.plan;
    const { side, time, watermark } = event;
    if (time <= watermark) return output.late(event);
    const { from, to } = this.#bounds[side];
    // With no timer to say that a left event ended unmatched, it counts as unmatched until its first partner.
    const tallies = !pads(type, 'left');
    let isMatched = false;
    for (const partner of eventsBetween(scope, otherSide(side), time + from, time + to)) {
      const [left, right] = side === 'left' ? [event, partner] : [partner, event];
      if (filters(type) && state.get(matchedMark(left)) !== undefined) continue;
      if (!this.matching.accepts(left, right, output)) continue;
      isMatched = true;
      if (tallies && this.#isFirstMatch(left) && side === 'right') output.count('Unmatched', -1);
      for (const one of [left, right]) {
        if (this.#marked.includes(one.side)) state.set(matchedMark(one), '', this.#lastNeeded(one) + 1);
      }
      if (type === 'semi') yield pairOf(left, undefined, left.time);
      else if (type !== 'anti') yield pairOf(left, right, Math.max(left.time, right.time));
    }
    keepEvent(state, event, this.#lastNeeded(event) + 1);
    if (!isMatched && tallies && side === 'left') output.count('Unmatched');
    if (!isMatched && pads(type, side)) setTimer(state, 'event', this.#lastNeeded(event));
  }

  *onTimer({ time: due }: SetTimer, scope: KeyScope): Iterable<Match> {
    let unmatched = 0;
    for (const side of this.#marked) {
      const { to } = this.#bounds[side];
      for (const event of eventsBetween(scope, side, due - Math.max(to, 0), due - to)) {
        if (this.#lastNeeded(event) !== due || scope.state.get(matchedMark(event)) !== undefined) continue;
        if (side === 'left') unmatched++;
        yield side === 'left' ? pairOf(event, undefined, event.time) : pairOf(undefined, event, event.time);
      }
    }
    scope.output.count('Unmatched', unmatched);
  }

  #isFirstMatch({ ref }: KeyedEvent): boolean {
    const [newer, older] = this.#matched;
    if (newer.has(ref)) return false;
    if (newer.add(ref).size >= MATCHED_REMEMBERED) this.#matched = [new Set(), newer];
    return !older.has(ref);
  }

  /** The watermark at which no partner can still come. */
  #lastNeeded({ side, time, watermark }: KeyedEvent): number {
    return Math.max(time + this.#bounds[side].to, watermark + 1);
  }
}
