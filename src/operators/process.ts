import { visibleKey } from '../job/key.js';
import type { ProcessPlan } from '../job/plan.js';
import { messageOf } from '../support/show.js';
import { BROADCAST_KEY, changeRule } from './broadcast.js';
import { END, hashedId, type KeyedEvent, nameOf } from './event.js';
import { callHandler } from './handler-call.js';
import type { KeyState } from './key-state.js';
import type { KeyedLogic, KeyScope, Operator, Port } from './operator.js';
import { REPEATS_WITHIN } from './rows.js';
import { Runaway, RUNAWAY_TIMERS, SET_BY_TIMER } from './runaway.js';
import type { SetTimer } from './timers.js';
import { FailedCall, valueOf } from './user-code.js';

export function processOperator(plan: ProcessPlan): Operator {
  const { inputs, hasBroadcast } = plan;
  const streams = (['left', 'right'] as const).slice(0, inputs.length - Number(hasBroadcast));
  const ports = streams.map((side): Port => ({ takes: 'records', side, nullKeys: 'reject' }));
  if (hasBroadcast) ports.push({ takes: 'rules', side: 'right', nullKeys: 'drop' });
  return {
    name: 'process',
    ports,
    describe(names) {
      const connect = streams.length > 1 ? `.connect(${names[1]})` : '';
      return `${names[0]}${connect}${hasBroadcast ? `.withBroadcast(${names.at(-1)})` : ''}.process()`;
    },
    shape: { 'kind of join': 'process' },
    sideOutputs: 'any',
    keyed: new ProcessLogic(plan),
  };
}

/** A source's event is named by its place, so that one id never names two calls. */
function callIdOf(event: KeyedEvent): string {
  const { origin, time, side } = event;
  const isRight = side === 'right';
  if (!origin || event.id !== undefined) return nameOf(event) + (isRight ? 'r' : '');
  return `${time}:${origin.nameOf(origin.sequenceNumber, 2 * origin.index + Number(isRight))}`;
}

/** Runs the user's own handlers. */
class ProcessLogic implements KeyedLogic {
  readonly expiry = 'processing';
  readonly reach = 0;
  readonly resultDelay = 0;
  readonly sharedKey: string | undefined;
  readonly #handlers: ProcessPlan['handlers'];
  readonly #runaways = new WeakMap<KeyState, Runaway>();

  constructor({ handlers, hasBroadcast }: ProcessPlan) {
    this.#handlers = handlers;
    this.sharedKey = hasBroadcast ? BROADCAST_KEY : undefined;
  }

  repeatsEnd(_event: KeyedEvent, now: number): number {
    return now + REPEATS_WITHIN;
  }

  onEvent(event: KeyedEvent, scope: KeyScope): void {
    if (scope.key === BROADCAST_KEY) return changeRule(scope.state, event);
    const handlers = this.#handlers;
    const name = event.side === 'right' ? 'onRight' : handlers.onEvent ? 'onEvent' : 'onLeft';
    const id = callIdOf(event);
    this.#runaways.get(scope.state)?.sawEvent();
    try {
      const about = {
        id,
        cause: id,
        time: event.time,
        now: scope.now,
        deleted: event.change?.deleted ?? false,
      };
      callHandler(name, about, scope, handlers, (context) => handlers[name]?.(valueOf(event), context));
    } catch (error) {
      throw new FailedCall({
        id: `${id}.failed`,
        stage: 'process',
        reason: `${name} failed: ${messageOf(error)}`,
      });
    }
  }

  onTimer(timer: SetTimer, scope: KeyScope): void {
    const { kind, time, cause } = timer;
    const { state, output } = scope;
    const runaway = this.#runaways.get(state) ?? new Runaway();
    this.#runaways.set(state, runaway);
    if (scope.watermark === END && runaway.isEndless(timer, scope.now)) {
      return output.warn(
        `Timers kept setting timers after the input ended, and were stopped after ${RUNAWAY_TIMERS} for each key`,
      );
    }
    const id = hashedId(`${cause}/${kind}/${time}`);
    try {
      if (runaway.isStuck(timer)) {
        throw new RangeError(`${RUNAWAY_TIMERS} timers in a row set one that was no later than themselves`);
      }
      // The clock jumps in a backlog, so a processing-time timer sees the time at which it would have fired.
      const now = kind === 'processing' ? time : scope.now;
      // The clock has no place in event time, so its results are put where they are on time for the next step.
      const resultTime =
        kind === 'processing' && !output.isLast && scope.sent < END ? Math.max(time, scope.sent + 1) : time;
      const about = { id, cause: SET_BY_TIMER + id, time, resultTime, now, deleted: false };
      const handlers = this.#handlers;
      callHandler('onTimer', about, scope, handlers, (context) =>
        handlers.onTimer?.({ kind, time }, context),
      );
    } catch (error) {
      const reason = `onTimer failed: ${messageOf(error)}`;
      output.reject({ id, stage: 'timer', reason, key: visibleKey(scope.key), time });
    }
  }
}
