import type { Side } from '../job/plan.js';
import { clampTime, type Event, type History, NEVER } from './event.js';
import type { IntervalJoin } from './interval.js';
import { sortableTime, storedEvent, storeEvent } from './key-state.js';
import type { KeyedOperator, KeyScope } from './keyed-operator.js';
import type { SetTimer } from './timers.js';

const nameOf = (side: Side, time: number) => `${side}/${sortableTime(clampTime(time))}`;

function historyOf({ key, state }: KeyScope): History {
  return {
    between: (side, from, to) =>
      Array.from(state.scan(nameOf(side, from), nameOf(side, to + 1)), ([, stored]) =>
        storedEvent(stored, side, key),
      ),
  };
}

/** Runs the interval join on keyed state. */
export class KeyedInterval implements KeyedOperator {
  readonly expiry = 'event';
  readonly dependsOnTiming = false;

  constructor(private readonly join: IntervalJoin) {}

  repeatsEnd({ time }: Event): number {
    return this.join.neededThrough(time) + 1;
  }

  onEvent(event: Event, scope: KeyScope): void {
    if (this.join.isLate(event)) return scope.late(event);
    const matches = this.join.onArrival(event, historyOf(scope));
    for (const match of matches) scope.match(match);
    scope.state.set(nameOf(event.side, event.time) + event.ref, storeEvent(event), this.repeatsEnd(event));
    const due = this.join.dueAt(event, event.watermark);
    if (due !== NEVER && matches.length === 0) scope.timers.set('event', due);
  }

  onTimer({ time }: SetTimer, scope: KeyScope): void {
    for (const match of this.join.onWatermark(historyOf(scope), time - 1, time)) scope.match(match);
  }
}
