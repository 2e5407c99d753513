import { HOUR } from '../job/duration.js';
import type { Event, Match } from './event.js';
import { sortableTime, storedEvent, storeEvent, under } from './key-state.js';
import type { KeyedOperator, KeyScope } from './keyed-operator.js';
import { readRow, unlessDeleted, upsertRow } from './rows.js';
import type { SetTimer } from './timers.js';

/** How long operators with no reach of their own remember an `id`, in processing time. */
export const REPEATS_WITHIN = HOUR;

export function latestMatch(left: Event, row: Event | undefined): Match {
  return { time: left.time, left, right: unlessDeleted(row) };
}

const heldUntil = (time: number) => `held/${sortableTime(time)}/`;

export class Latest implements KeyedOperator {
  readonly expiry = 'processing';
  readonly dependsOnTiming = true;

  constructor(private readonly wait: number) {}

  repeatsEnd(_event: Event, { now }: KeyScope): number {
    return now + REPEATS_WITHIN;
  }

  onEvent(event: Event, scope: KeyScope): void {
    if (event.side === 'right') {
      if (upsertRow(scope.state, event) && unlessDeleted(event)) this.#releaseAll(event, scope);
      return;
    }
    const row = unlessDeleted(readRow(scope.state, scope.key));
    if (row || this.wait === 0) return scope.match(latestMatch(event, row));
    const deadline = scope.now + this.wait;
    scope.state.set(heldUntil(deadline) + sortableTime(event.time) + event.ref, storeEvent(event));
    scope.timers.set('processing', deadline);
  }

  onTimer({ time }: SetTimer, scope: KeyScope): void {
    this.#release(heldUntil(time), undefined, scope);
  }

  #releaseAll(row: Event, scope: KeyScope): void {
    this.#release('held/', row, scope);
    for (let timer; (timer = scope.timers.first('processing'));) scope.timers.delete(timer.kind, timer.time);
  }

  #release(prefix: string, row: Event | undefined, scope: KeyScope): void {
    for (const [name, stored] of [...under(scope.state, prefix)]) {
      scope.match(latestMatch(storedEvent(stored, 'left', scope.key), row));
      scope.state.delete(name);
    }
  }
}
