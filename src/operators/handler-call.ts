// The `ctx` of one call of a process() handler.
import { stringifyJson } from '../formats/json.js';
import { visibleKey } from '../job/key.js';
import { LIMITS } from '../job/limits.js';
import { checkSideOutputName } from '../job/options.js';
import type { ProcessPlan } from '../job/plan.js';
import type { Time } from '../job/time.js';
import type { ProcessContext, Timer } from '../job/process.js';
import { parseTime } from '../job/time.js';
import { broadcastView } from './broadcast.js';
import { END, type Event, START } from './event.js';
import type { KeyState } from './key-state.js';
import type { KeyScope } from './operator.js';
import { checkSize, type Outgoing, resultRecord } from './outgoing.js';
import { deleteTimer, setTimer } from './timers.js';
import { CallBudget, refusePromise } from './user-code.js';
import { type StateAccess, UserList, UserMap, UserValue } from './user-state.js';

interface Call {
  /** Starts the ids of what it emits. */
  readonly id: string;
  /** Is noted in the timers that it sets, so that two firings at one time give results with different ids. */
  readonly cause: string;
  readonly time: number;
  /** Of what it emits. Default: `time`. */
  readonly resultTime?: number;
  readonly now: number;
  readonly deleted: boolean;
}

const NO_RULES = broadcastView(undefined);

/** A context that outlived its call would change state outside any commit. */
class Access implements StateAccess {
  constructor(
    public open: KeyState | undefined,
    readonly now: number,
  ) {}

  get state(): KeyState {
    if (this.open) return this.open;
    throw new Error('State and timers can be used only until the handler returns');
  }
}

/** If the handler throws, so does this, and it leaves no state, timers or output behind. */
export function callHandler(
  name: string,
  { id, cause, time, resultTime = time, now, deleted }: Call,
  { key, state, sharedState, watermark, output }: KeyScope,
  { onTimer }: ProcessPlan['handlers'],
  handler: (context: ProcessContext<unknown, unknown>) => unknown,
): void {
  const access = new Access(state, now);
  const budget = new CallBudget(id);
  const results: Event[] = [];
  const asides: Outgoing[] = [];
  const set = (kind: Timer['kind'], at: Time) => {
    if (!onTimer) throw new TypeError('a timer was set, but process() has no onTimer');
    setTimer(access.state, kind, parseTime(at), cause);
  };
  const context: ProcessContext<unknown, unknown> = {
    key: visibleKey(key)!,
    time,
    now,
    deleted,
    watermark: watermark === START || watermark === END ? watermark * Infinity : watermark,
    timers: {
      setEventTime: (at) => set('event', at),
      setProcessingTime: (at) => set('processing', at),
      deleteEventTime: (at) => deleteTimer(access.state, 'event', parseTime(at)),
      deleteProcessingTime: (at) => deleteTimer(access.state, 'processing', parseTime(at)),
    },
    broadcast: sharedState ? broadcastView(sharedState) : NO_RULES,
    value: (name, options) => new UserValue('value', name, options, access),
    map: (name, options) => new UserMap('map', name, options, access),
    list: (name, options) => new UserList('list', name, options, access),
    emit(value) {
      const result = output.eventOf(budget.nextId(), key, resultTime, value);
      budget.spend(result.payload);
      results.push(result);
    },
    emitTo(sideOutput, value) {
      checkSideOutputName('ctx.emitTo(): the side output', sideOutput);
      const json = stringifyJson(refusePromise("the job's function", value));
      budget.spend(json);
      asides.push(
        checkSize(resultRecord(budget.nextId(), visibleKey(key), time, json, sideOutput), LIMITS.resultBytes),
      );
    },
  };
  try {
    state.atomically(() => refusePromise(name, handler(context)));
  } finally {
    access.open = undefined;
  }
  for (const result of results) output.emit(result);
  for (const record of asides) output.aside(record);
}
