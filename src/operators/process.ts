import { deserialize } from '../formats/payload.js';
import { visibleKey } from '../job/key.js';
import { checkSideOutputName } from '../job/options.js';
import type { ProcessPlan, Time } from '../job/plan.js';
import type { ProcessContext, Timer } from '../job/process.js';
import { parseTime } from '../job/time.js';
import { broadcastView } from './broadcast.js';
import { END, type Event, START } from './event.js';
import type { KeyedOperator, KeyScope } from './keyed-operator.js';
import { REPEATS_WITHIN } from './latest.js';
import type { SetTimer } from './timers.js';
import { UserList, UserMap, UserValue } from './user-state.js';

/** Runs the user's own handlers. */
export class Process implements KeyedOperator {
  readonly expiry = 'processing';
  readonly dependsOnTiming = true;

  constructor(private readonly handlers: ProcessPlan['handlers']) {}

  repeatsEnd(_event: Event, { now }: KeyScope): number {
    return now + REPEATS_WITHIN;
  }

  onEvent({ side, time, payload }: Event, scope: KeyScope): void {
    const handler = side === 'left' ? 'onLeft' : 'onRight';
    refusePromise(handler, this.handlers[handler]?.(deserialize(payload), this.#context(time, scope)));
  }

  onTimer({ kind, time }: SetTimer, scope: KeyScope): void {
    refusePromise('onTimer', this.handlers.onTimer?.({ kind, time }, this.#context(time, scope)));
  }

  #context(time: number, scope: KeyScope): ProcessContext<unknown, unknown> {
    const { timers, watermark } = scope;
    const set = (kind: Timer['kind']) => (at: Time) => {
      if (!this.handlers.onTimer) throw new TypeError('a timer was set, but process() has no onTimer');
      timers.set(kind, parseTime(at), scope.cause);
    };
    return {
      key: visibleKey(scope.key)!,
      time,
      watermark: watermark === START || watermark === END ? watermark * Infinity : watermark,
      now: scope.now,
      timers: {
        setEventTime: set('event'),
        setProcessingTime: set('processing'),
        deleteEventTime: (at) => timers.delete('event', parseTime(at)),
        deleteProcessingTime: (at) => timers.delete('processing', parseTime(at)),
      },
      broadcast: broadcastView(scope.broadcast),
      value: (name, options) => new UserValue('value', name, options, scope),
      map: (name, options) => new UserMap('map', name, options, scope),
      list: (name, options) => new UserList('list', name, options, scope),
      emit: (value) => scope.emit(time, value),
      emitTo(sideOutput, value) {
        checkSideOutputName('ctx.emitTo(): the side output', sideOutput);
        scope.emit(time, value, sideOutput);
      },
    };
  }
}

/** An async function's work would land after the commit, and its promise would be emitted as `{}`. */
export function refusePromise(name: string, returned: unknown): void {
  if (typeof (returned as Promise<unknown> | undefined)?.then !== 'function') return;
  (returned as Promise<unknown>).then(undefined, () => {});
  throw new TypeError(`${name} returned a promise, but it must be synchronous`);
}
