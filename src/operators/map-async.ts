// Calls the user's service for each event, a few at a time, with a timeout and retries.
import { deserialize } from '../formats/payload.js';
import { formatDuration, SECOND } from '../job/duration.js';
import { visibleKey } from '../job/key.js';
import type { MapAsyncPlan } from '../job/plan.js';
import type { Clock } from '../support/clock.js';
import type { Event } from './event.js';
import { type Operator, type Outside, PASSING, type PlainLogic } from './operator.js';
import { withValue } from './stateless.js';

/** Before each retry, at most. */
const PAUSES = [SECOND / 2, 2 * SECOND];

type Outcome = { readonly value: unknown } | { readonly error: unknown };

export function mapAsyncOperator(plan: MapAsyncPlan): Operator {
  const plain: PlainLogic<Outcome> = {
    callsOut: true,
    longestCall: PAUSES.reduce((sum, pause) => sum + pause + plan.timeout, plan.timeout),
    fetch: (events, _ports, outside) => callAll(plan, events, outside),
    onEvent(event, _port, output, outcome) {
      if ('error' in outcome) throw outcome.error;
      output.emit(withValue(event, outcome.value, output));
    },
  };
  return { name: 'mapAsync', ports: [PASSING], describe: ([input]) => `${input}.mapAsync()`, plain };
}

async function callAll(plan: MapAsyncPlan, events: readonly Event[], outside: Outside): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  let next = 0;
  const worker = async () => {
    while (next < events.length && (next === 0 || !outside.mustStop())) {
      const at = next++;
      outcomes[at] = await callWithRetries(plan, events[at]!, outside.clock);
    }
  };
  await Promise.all(Array.from({ length: Math.min(plan.concurrency, events.length) }, worker));
  return outcomes;
}

async function callWithRetries(plan: MapAsyncPlan, event: Event, clock: Clock): Promise<Outcome> {
  for (let retries = 0; ; retries++) {
    try {
      return { value: await callOnce(plan, event, clock) };
    } catch (error) {
      if (retries === PAUSES.length) return { error };
      await clock.sleep((PAUSES[retries]! * (1 + clock.random())) / 2);
    }
  }
}

async function callOnce({ call, timeout }: MapAsyncPlan, event: Event, clock: Clock): Promise<unknown> {
  const [calling, waiting] = [new AbortController(), new AbortController()];
  const timedOut = clock.sleep(timeout, waiting.signal).then(() => {
    if (waiting.signal.aborted) return;
    const error = new Error(`no answer within ${formatDuration(timeout)}`);
    calling.abort(error);
    throw error;
  });
  try {
    const context = { key: visibleKey(event.key), time: event.time, signal: calling.signal };
    return await Promise.race([call(deserialize(event.payload), context), timedOut]);
  } finally {
    waiting.abort();
  }
}
