// A step that holds events for a while must hold its output's watermark too, or they would be late for the next
// step. The first timer alone cannot say where: deadlines tie, and groups that merge had different watermarks.
import { NEVER } from '../../operators/event.js';
import type { StepProgress } from '../../state/commits.js';

/** Deadlines are rounded up to this share of the wait, which keeps the list short. */
const PARTS = 32;

/** Notes that the event now being taken may be held for `wait`. */
export function noteHold(progress: StepProgress, wait: number): void {
  const grain = Math.ceil(wait / PARTS);
  const until = Math.ceil((progress.now + wait) / grain) * grain;
  const holds = (progress.holds ??= []);
  const last = holds.at(-1);
  if (last?.[0] !== until || last[1] > progress.watermark) holds.push([until, progress.watermark]);
}

/** The watermark that no held event is behind, given the first deadline that is still to come. */
export function heldAt(progress: StepProgress, firstDeadline = NEVER): number {
  const holds = progress.holds?.filter(([until]) => until >= firstDeadline) ?? [];
  progress.holds = holds.length > 0 ? holds : undefined;
  return Math.min(NEVER, ...holds.map(([, watermark]) => watermark));
}
