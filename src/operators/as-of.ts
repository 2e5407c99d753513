import type { AsOfPlan } from '../job/plan.js';
import { type Event, type History, type Match, NEVER, type Span, START } from './event.js';
import { newerRow, unlessDeleted } from './rows.js';
import type { TimeJoin } from './time-join.js';

/**
 * Events and changes both wait in the history until the watermark reaches them. Of the changes that
 * it has passed only the newest can matter, and that one is handed in as `row`.
 */
export class AsOfJoin implements TimeJoin {
  readonly reach = 0;
  readonly resultDelay = 0;
  readonly emitsOnArrival = false;

  constructor(readonly plan: AsOfPlan) {}

  arrivalSpan(): undefined {
    return undefined;
  }

  isLate({ side, time, watermark }: Event): boolean {
    return side === 'left' && time <= watermark;
  }

  onArrival(): Match[] {
    return [];
  }

  dueAt({ time, watermark }: Event, after: number): number {
    const due = Math.max(time, watermark + 1);
    return due > after ? due : NEVER;
  }

  /** Only events that are due are read. */
  firingSpan(): Span {
    return { from: START, to: START };
  }

  *onWatermark(history: History, after: number, through: number, row?: Event): Iterable<Match> {
    const changes = this.changesDue(history, after, through);
    let next = 0;
    for (const left of history.between('left', after + 1, through)) {
      while (next < changes.length && this.dueAt(changes[next]!, after) <= left.time) {
        row = newerRow(row, changes[next++]!);
      }
      const fresh = row && left.time - row.time <= this.plan.tolerance;
      yield { time: left.time, left, right: fresh ? unlessDeleted(row) : undefined };
    }
  }

  neededThrough(time: number): number {
    return time;
  }

  /** The changes that take effect as the watermark moves, in the order that they do. */
  changesDue(history: History, after: number, through: number): Event[] {
    return history
      .between('right', START, through)
      .filter((change) => this.dueAt(change, after) <= through)
      .sort((a, b) => this.dueAt(a, after) - this.dueAt(b, after));
  }
}
