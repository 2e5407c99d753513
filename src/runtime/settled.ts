// How far a job's output is complete, which is what a downstream job's watermark follows.
import type { JobClock } from '../state/job-clock.js';
import type { StateLayout, Waiting } from './layout.js';
import type { Moment } from './services.js';
import type { SurveyedShard } from './watermark.js';

/** Whether the shard has no batch from before `time` whose output a retry has yet to send. */
function isDoneThrough({ note, progress }: SurveyedShard, time: number): boolean {
  const isReadToTip = note.state !== 'active' && note.state !== 'unread' && note.state !== 'unknown';
  return isReadToTip || (progress.processedAt ?? -Infinity) > time;
}

/** `all` is the least of every group's figures. */
export function settle(
  { settled, pending }: JobClock,
  { resultDelay, settlesWithin }: StateLayout,
  all: Waiting,
  shards: readonly SurveyedShard[],
  { watermark, now }: Moment,
): Pick<JobClock, 'settled' | 'pending'> {
  const emitted = Math.min(watermark, all.emittedThrough);
  const upTo = (time: number) => Math.max(settled, Math.min(time, emitted) - resultDelay);
  if (settlesWithin === 0) return { settled: upTo(emitted), pending: undefined };

  // Keyed state shows its work only through indexes that lag, so a figure must stand for a while.
  const fresh = { watermark: emitted, since: now };
  if (!pending) return { settled, pending: fresh };
  const ripeAt = pending.since + settlesWithin;
  const isRipe =
    now >= ripeAt && all.due.processing > ripeAt && shards.every((shard) => isDoneThrough(shard, ripeAt));
  return isRipe ? { settled: upTo(pending.watermark), pending: fresh } : { settled, pending };
}
