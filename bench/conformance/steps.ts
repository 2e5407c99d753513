// The order in which `kinesis-join run` reads the files, so that Flink can be fed in the same order.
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
  const names = Object.keys(inputs) as Input[];
  const next = { left: 0, right: 0, third: 0 };
  const highest = { left: -Infinity, right: -Infinity, third: -Infinity };
  const nextTime = (input: Input) => inputs[input]![next[input]]?.time ?? Infinity;
  const watermark = () => Math.min(...names.map((input) => highest[input])) - maxOutOfOrder - 1;

  while (names.some((input) => nextTime(input) < Infinity)) {
    const input = names.reduce((first, other) => (nextTime(other) < nextTime(first) ? other : first));
    const event = inputs[input]![next[input]++]!;
    steps.push({ input, event, watermark: watermark() });
    highest[input] = Math.max(highest[input], event.time);
    if (nextTime(input) < Infinity) continue;
    steps.push({ input, watermark: watermark() });
    highest[input] = Infinity;
  }
  return steps;
}
