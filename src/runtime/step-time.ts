// How ticks move a step's time.
import { START } from '../operators/event.js';
import { holdsWatermark, type Step } from '../operators/job-graph.js';
import type { StepProgress } from '../state/commits.js';
import type { Tick } from './time/timekeeper.js';

/** Of what each input has sent, from this group and from the others. */
function lowestOf(step: Step, marks: Readonly<Record<string, number>>, hasPeers: boolean): number {
  let lowest = Infinity;
  for (let input = 0; input < step.inputs.length; input++) {
    if (!holdsWatermark(step.operator.ports[input]!)) continue;
    lowest = Math.min(lowest, marks[input] ?? START);
    if (hasPeers && step.crossesGroups[input]) lowest = Math.min(lowest, marks[`~${input}`] ?? START);
  }
  return lowest;
}

/** Takes in a tick. The step's watermark is the lowest of its inputs', and never falls. */
export function advance(
  step: Step,
  progress: StepProgress,
  port: number,
  tick: Tick,
  hasPeers: boolean,
): void {
  const from = tick.isRemote ? `~${port}` : port;
  progress.marks[from] = tick.watermark;
  if (tick.arrived !== undefined) (progress.arrivals ??= {})[from] = tick.arrived;
  progress.watermark = Math.max(progress.watermark, lowestOf(step, progress.marks, hasPeers));
  // A table's clock starts only once every group has passed on its part of the backlog.
  if (hasPeers && step.operator.isTimeless && progress.watermark === START) return;
  progress.now = Math.max(progress.now, tick.now);
}

/** What the step passes on. */
export function tickAfter(step: Step, { sent, now, arrivals }: StepProgress, hasPeers: boolean): Tick {
  return { watermark: sent, now, arrived: arrivals && lowestOf(step, arrivals, hasPeers) };
}
