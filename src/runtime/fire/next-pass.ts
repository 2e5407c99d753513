// When a group should make its next pass.
import { SECOND } from '../../job/duration.js';
import { NEVER, START } from '../../operators/event.js';
import { holdsWatermark, type Step } from '../../operators/job-graph.js';
import type { JobContext } from '../context.js';
import type { Due } from '../time/timekeeper.js';
import type { GroupState } from './group-state.js';

/** Between two windows there is nothing to send, and batches are left to gather for up to this long. */
const LONGEST_REST = 20 * SECOND;
/** So that what has gathered is in before the window ends. */
const HEAD_START = 2 * SECOND;

/** How far a step's watermark trails the sources'. */
function delayBefore({ inputs, operator }: Step): number {
  const delays = inputs.map((input, port) =>
    holdsWatermark(operator.ports[port]!) ? delayBefore(input) + (input.operator.keyed?.resultDelay ?? 0) : 0,
  );
  return Math.max(0, ...delays);
}

export function firstDue(state: GroupState): Due {
  let [event, processing] = [NEVER, NEVER];
  for (const [step, own] of state.stepStates()) {
    const next = own.next('event');
    if (next) event = Math.min(event, next.time + delayBefore(step));
    processing = Math.min(processing, own.next('processing')?.time ?? NEVER);
  }
  return { event, processing };
}

/** From the start of one pass to the next, while batches keep coming. */
export function busyPace({ graph, pace }: JobContext, state: GroupState): number {
  const rests = graph.keyedSteps.map((step) => {
    const { watermark } = state.progressOf(step);
    return step.keyed!.nextFiring ? step.keyed!.nextFiring(watermark) - watermark - HEAD_START : 0;
  });
  const hasStarted = graph.keyedSteps.every((step) => state.progressOf(step).watermark > START);
  return rests.length === 0 || !hasStarted ? pace : Math.max(pace, Math.min(LONGEST_REST, ...rests));
}
