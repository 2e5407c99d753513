import { stringifyJson } from '../../formats/json.js';
import type { MapAsyncPlan } from '../../job/plan.js';
import { systemClock } from '../../support/clock.js';
import type { VirtualClock } from './virtual-clock.js';

/** The sample is played several times, but the user's service is called once for each event of it. */
export class RememberedCalls {
  readonly #outcomes = new Map<
    MapAsyncPlan,
    Map<string, Promise<{ result: Promise<unknown>; millis: number }>>
  >();

  /** The step, with each call taking as long on `clock` as the real one did. */
  stepFor(plan: MapAsyncPlan, clock: VirtualClock): MapAsyncPlan {
    if (!this.#outcomes.has(plan)) this.#outcomes.set(plan, new Map());
    const outcomes = this.#outcomes.get(plan)!;
    const call: MapAsyncPlan['call'] = async (event, context) => {
      const name = stringifyJson(event);
      if (!outcomes.has(name)) {
        const outcome = timed(plan.timeout, (signal) => plan.call(event, { ...context, signal }));
        outcomes.set(name, outcome);
        clock.pauseFor(outcome);
      }
      const { result, millis } = await outcomes.get(name)!;
      await clock.sleep(millis);
      return result;
    };
    return { ...plan, call };
  }
}

async function timed(timeout: number, call: (signal: AbortSignal) => unknown) {
  const started = performance.now();
  const ended = new AbortController();
  const result = (async () => call(ended.signal))();
  await Promise.race([result.catch(() => {}), systemClock.sleep(timeout, ended.signal)]);
  ended.abort();
  return { result, millis: performance.now() - started };
}
