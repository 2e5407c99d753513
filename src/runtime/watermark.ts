// From what a survey found to the job's watermark.
import type { SourcePlan } from '../job/plan.js';
import { START } from '../operators/event.js';
import type { JobClock } from '../state/job-clock.js';
import type { Progress } from '../state/progress.js';
import type { ShardNote, ShardState } from '../state/survey-notes.js';

export interface SurveyedShard {
  readonly name: string;
  readonly source: SourcePlan;
  readonly progress: Progress;
  readonly note: ShardNote;
  readonly watermark: number;
  /** When it may be found idle, if nothing more arrives. */
  readonly idleAt: number;
}

export function shardWatermark(
  { maxOutOfOrder }: Pick<SourcePlan, 'maxOutOfOrder'>,
  { highest }: Progress,
): number {
  return highest === undefined ? START : highest - maxOutOfOrder - 1;
}

export const holdsWatermark = (state: ShardState): boolean => state !== 'idle' && state !== 'drained';

const highestOf = (values: number[]) => values.reduce((high, value) => Math.max(high, value), START);

export function nextWatermark(clock: JobClock, shards: readonly SurveyedShard[], now: number): number {
  const holding = shards.filter(({ note }) => holdsWatermark(note.state));
  const candidate =
    holding.length > 0
      ? holding.reduce((low, { watermark }) => Math.min(low, watermark), Infinity)
      : idleWatermark(clock, shards, now);
  return Math.max(clock.watermark, Math.floor(candidate));
}

/** With every shard idle, time goes on from the highest event at the clock's pace, and never passes the clock. */
function idleWatermark(clock: JobClock, shards: readonly SurveyedShard[], now: number): number {
  const reached = highestOf(shards.map(({ watermark }) => watermark));
  const limit = now - highestOf(shards.map(({ source }) => source.maxOutOfOrder)) - 1;
  if (reached === START && clock.watermark === START) {
    // Only events stamped in the future have come. Time starts when the clock reaches the first.
    return shards.some(({ progress }) => (progress.earliestFuture ?? Infinity) <= now) ? limit : START;
  }
  const idleSince = highestOf(
    shards.map(({ progress, idleAt }) => (progress.activeAt === undefined ? START : idleAt)),
  );
  const paced = (from: number, since: number) => (from === START ? START : from + Math.max(0, now - since));
  const sinceLastSurvey = paced(clock.watermark, Math.max(idleSince, clock.checkedAt ?? now));
  return Math.min(limit, Math.max(paced(reached, idleSince), sinceLastSurvey));
}
