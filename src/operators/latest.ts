// `latest()` has two forms on the same rows. The plain one reads them wherever its events are. The keyed one
// sees events and changes in one order, and can hold an event until its row comes.
import type { LatestPlan } from '../job/plan.js';
import type { Event, KeyedEvent } from './event.js';
import { sortableTime, storedEvent, storeEvent, under } from './key-state.js';
import { LookupMatching } from './lookup.js';
import { describeJoin, quoted } from './matching.js';
import type { KeyedLogic, KeyScope, Match, Operator, Outside, PlainLogic } from './operator.js';
import { applyChange, REPEATS_WITHIN, unlessDeleted } from './rows.js';
import { deleteTimer, type SetTimer, setTimer, timersOf } from './timers.js';

type Row = Event | undefined;

const EVENTS = 0;
const HELD = 'held/';
const heldUntil = (time: number) => `${HELD}${sortableTime(time)}/`;

export function latestOperator(plan: LatestPlan): Operator {
  const matching = new LookupMatching(plan);
  const { wait } = plan;
  return {
    name: 'latest',
    ports: [matching.eventPort, { takes: 'rows', side: 'right', nullKeys: 'drop' }],
    describe: (inputs) =>
      describeJoin(plan, inputs, `latest(${wait === 0 ? '' : `{ wait: ${quoted(wait)} }`})`),
    sideOutputs: matching.sideOutputs,
    matching,
    plain: wait === 0 ? plainLookup(matching) : undefined,
    keyed: new KeyedLookup(wait, matching),
  };
}

async function rowsOf(events: readonly Event[], { rows }: Outside): Promise<Row[]> {
  const found = await rows.get(events.map(({ key }) => key));
  return events.map(({ key }) => found.get(key));
}

function plainLookup(matching: LookupMatching): PlainLogic<Row> {
  return {
    async fetch(events, ports, outside) {
      // Events and changes are taken in turns, so that they keep their order.
      const turn = ports.findIndex((port) => port !== ports[0]);
      const alike = turn < 0 ? events : events.slice(0, turn);
      if (ports[0] === EVENTS) return rowsOf(alike, outside);
      await outside.rows.apply(alike);
      return alike.map(() => undefined);
    },
    onEvent(event, port, output, row) {
      if (port !== EVENTS) return;
      const match = matching.settle(event, matching.partner(event, row, output), output);
      return match && event.mayRepeat ? { ...match, mayRepeat: true } : match;
    },
  };
}

class KeyedLookup implements KeyedLogic<Row> {
  readonly expiry = 'processing';
  readonly reach = 0;
  readonly resultDelay = 0;
  readonly fetch = rowsOf;

  constructor(
    private readonly wait: number,
    private readonly matching: LookupMatching,
  ) {}

  get holdsFor(): number {
    return this.wait;
  }

  repeatsEnd(_event: KeyedEvent, now: number): number {
    return now + REPEATS_WITHIN;
  }

  *onEvent(event: KeyedEvent, scope: KeyScope, port: number, stored: Row): Iterable<Match> {
    const { key, state, output, now } = scope;
    const current = output.changedRows.get(key) ?? stored;
    if (port !== EVENTS) {
      const row = applyChange(current, event);
      if (row !== current) output.changedRows.set(key, row);
      // Even a change that is no news releases events, since another lookup may have stored it first.
      if (unlessDeleted(row)) yield* this.#release(scope, row);
      return;
    }
    const partner = this.matching.partner(event, current, output);
    if (partner || this.wait === 0) return yield* this.#settle(event, partner, scope);
    const deadline = now + this.wait;
    state.set(heldUntil(deadline) + sortableTime(event.time) + event.ref, storeEvent(event));
    setTimer(state, 'processing', deadline);
  }

  *onTimer({ time }: SetTimer, scope: KeyScope): Iterable<Match> {
    const held = under(scope.state, heldUntil(time));
    for (const [, stored] of held)
      yield* this.#settle(storedEvent(stored, 'left', scope.key), undefined, scope);
    for (const [name] of held) scope.state.delete(name);
  }

  *#release(scope: KeyScope, row: Event): Iterable<Match> {
    const { key, state, output } = scope;
    for (const [name, stored] of under(state, HELD)) {
      const event = storedEvent(stored, 'left', key);
      if (!this.matching.partner(event, row, output)) continue;
      state.delete(name);
      yield* this.#settle(event, row, scope);
    }
    for (const { kind, time } of timersOf(state, 'processing')) {
      if (under(state, heldUntil(time), 1).length === 0) deleteTimer(state, kind, time);
    }
  }

  #settle(event: Event, partner: Row, { output }: KeyScope): Match[] {
    const match = this.matching.settle(event, partner, output);
    return match ? [match] : [];
  }
}
