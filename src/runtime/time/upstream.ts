// Follows the watermark of the job whose results a source reads.
import { SECOND } from '../../job/duration.js';
import { START } from '../../operators/event.js';
import { jobClockOf } from '../../state/job-clock.js';
import { Store } from '../../state/store.js';
import type { Services } from '../services.js';

/** Covers the difference between a function's clock and Kinesis's. */
const CLOCK_SKEW = 2 * SECOND;
const MOST_MARKS = 32;

export interface SavedUpstream {
  /** Every upstream result up to this time has been taken. */
  settled: number;
  /** Times that the upstream job had settled, each with the arrival by which those results were in the stream. */
  marks: [arrivedBy: number, settled: number][];
}

export const newUpstream = (): SavedUpstream => ({ settled: START, marks: [] });

export async function readUpstream(saved: SavedUpstream, table: string, services: Services): Promise<void> {
  const { settled } = (await jobClockOf(new Store(services.table(table), services.clock)).read()).value;
  if (settled <= (saved.marks.at(-1)?.[1] ?? saved.settled)) return;
  if (saved.marks.length >= MOST_MARKS) saved.marks = saved.marks.filter((_, at) => at % 2 === 0);
  saved.marks.push([services.clock.now() + CLOCK_SKEW, settled]);
}

export function settledAt({ settled, marks }: SavedUpstream, clock: number): number {
  return marks.findLast(([arrivedBy]) => arrivedBy <= clock)?.[1] ?? settled;
}

export function reachUpstream(saved: SavedUpstream, clock: number): void {
  saved.settled = settledAt(saved, clock);
  saved.marks = saved.marks.filter(([arrivedBy]) => arrivedBy > clock);
}
