// Events and changes both wait in a key's state until the watermark reaches them. Of the changes that
// it has passed only the newest can matter, and that one is the key's row.
import type { AsOfPlan } from '../job/plan.js';
import type { KeyedEvent } from './event.js';
import { dropEvents, eventsBetween, keepEvent } from './key-state.js';
import { LookupMatching } from './lookup.js';
import { describeJoin, quoted } from './matching.js';
import type { KeyedLogic, KeyScope, Match, Operator } from './operator.js';
import { changeRow, readRow, ROW } from './rows.js';
import { type SetTimer, setTimer } from './timers.js';

export function asOfOperator(plan: AsOfPlan): Operator {
  const { tolerance, expireRows } = plan;
  const matching = new LookupMatching(plan);
  const options = tolerance === Infinity ? '' : `{ tolerance: ${quoted(tolerance)} }`;
  return {
    name: 'asOf',
    ports: [matching.eventPort, { takes: 'changes', side: 'right', nullKeys: 'drop' }],
    describe: (inputs) => describeJoin(plan, inputs, `asOf(${options})`),
    shape: { 'kind of join': 'asOf', 'age at which rows expire': expireRows ? tolerance : null },
    sideOutputs: matching.sideOutputs,
    matching,
    keyed: new AsOfLogic(plan, matching),
  };
}

class AsOfLogic implements KeyedLogic {
  readonly expiry = 'event';
  readonly reach = 0;
  readonly resultDelay = 0;

  constructor(
    private readonly plan: AsOfPlan,
    private readonly matching: LookupMatching,
  ) {}

  repeatsEnd({ time }: KeyedEvent): number {
    return time + 1;
  }

  onEvent(event: KeyedEvent, scope: KeyScope): void {
    const { side, time, watermark } = event;
    if (time <= watermark) return side === 'left' ? scope.output.late(event) : this.#change(event, scope);
    keepEvent(scope.state, event);
    setTimer(scope.state, 'event', time);
  }

  *onTimer({ time }: SetTimer, scope: KeyScope): Iterable<Match> {
    const { key, state, output } = scope;
    const changes = eventsBetween(scope, 'right', time, time);
    for (const change of changes) this.#change(change, scope);
    if (changes.length > 0) dropEvents(state, 'right', time, time);
    const row = readRow(state, key);
    const fresh = row && time - row.time <= this.plan.tolerance ? row : undefined;
    for (const left of eventsBetween(scope, 'left', time, time)) {
      const match = this.matching.settle(left, this.matching.partner(left, fresh, output), output);
      if (match) yield match;
    }
    dropEvents(state, 'left', time, time);
  }

  #change(event: KeyedEvent, { state }: KeyScope): void {
    const { tolerance, expireRows } = this.plan;
    // Here a row stamped in the future does no harm, since it counts only from its own time on.
    const change = { ...event.change!, isFuture: undefined };
    changeRow(state, { ...event, change }, ROW, expireRows ? event.time + tolerance + 1 : undefined);
  }
}
