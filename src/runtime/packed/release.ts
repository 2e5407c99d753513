import { DAY } from '../../job/duration.js';
import { NEVER } from '../../operators/event.js';
import { type Checkpoint, coarsen, type Segment } from '../../state/packed/checkpoint.js';
import { isCovered, type Progress } from '../../state/progress.js';
import type { Firing } from './step.js';

/** Longer than any attempt that could still append a record twice. */
const SHARDS_REMEMBERED_FOR = DAY;

/** Below this watermark nothing is asked of the log again. A retry may ask from where its entry was written. */
export function settledWatermark({ fired, unconfirmed }: Checkpoint, emitsOnArrival: boolean): number {
  return emitsOnArrival ? unconfirmed.reduce((low, { watermark }) => Math.min(low, watermark), fired) : fired;
}

/** Forgets the entries and shards that no retry can ask about. */
export function confirm(checkpoint: Checkpoint, progress: ReadonlyMap<string, Progress>, now: number): void {
  checkpoint.unconfirmed = checkpoint.unconfirmed.filter(
    ({ shard, last }) => !isCovered(last, progress.get(shard)?.sequence),
  );
  for (const [shard, { last, writtenAt }] of Object.entries(checkpoint.shards)) {
    const isOld = now - writtenAt > SHARDS_REMEMBERED_FOR;
    if (isOld && isCovered(last, progress.get(shard)?.sequence)) delete checkpoint.shards[shard];
  }
}

/** Lets go of the segments that are no longer needed. It changes only the checkpoint. */
export function release({ checkpoint, join }: Firing): void {
  const settled = settledWatermark(checkpoint, join.emitsOnArrival);
  const isNeeded = ({ count, due, max }: Segment) =>
    count > 0 && (due !== NEVER || join.stillOpen !== undefined || join.neededThrough(max) >= settled);
  // An empty segment between two others stays, since only neighbours can be joined.
  const { segments } = checkpoint;
  const [first, last] = [segments.findIndex(isNeeded), segments.findLastIndex(isNeeded)];
  const bridges = (segment: Segment, at: number) =>
    segment.count === 0 &&
    first >= 0 &&
    at > first &&
    (at < last || at === segments.length - 1) &&
    segments[at - 1]!.to + 1 === segment.from;
  checkpoint.segments = coarsen(segments.filter((segment, at) => isNeeded(segment) || bridges(segment, at)));
}
