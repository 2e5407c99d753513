// The order in which `kinesis-join run` reads two files, so that Flink can be fed in the same order.
import type { Case, Event, Input } from './case.js';

export interface Step {
  input: Input;
  /** Missing at the input's end. */
  event?: Event;
  /** Just before this step. */
  watermark: number;
}

export function interleave({ inputs, maxOutOfOrder }: Case): Step[] {
  const steps: Step[] = [];
  const next = { left: 0, right: 0 };
  const highest = { left: -Infinity, right: -Infinity };
  const nextTime = (input: Input) => inputs[input][next[input]]?.time ?? Infinity;
  const watermark = () => Math.min(highest.left, highest.right) - maxOutOfOrder - 1;

  while (Math.min(nextTime('left'), nextTime('right')) < Infinity) {
    const input = nextTime('left') <= nextTime('right') ? 'left' : 'right';
    const event = inputs[input][next[input]++]!;
    steps.push({ input, event, watermark: watermark() });
    highest[input] = Math.max(highest[input], event.time);
    if (nextTime(input) < Infinity) continue;
    steps.push({ input, watermark: watermark() });
    highest[input] = Infinity;
  }
  return steps;
}
