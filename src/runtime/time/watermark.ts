// From the sources' shards to the job's watermark.
import { START } from '../../operators/event.js';
import type { Beat } from '../../state/entry-body.js';
import type { SourceTime } from './source-time.js';

/** What is known of a shard beyond the clock. */
export interface Outlook {
  readonly shard: string;
  readonly isDrained: boolean;
  /** Set if it has records to come: the beats of the next ones, or none if they have not been read. */
  readonly coming: readonly Beat[] | undefined;
}

export interface TimedSource {
  readonly time: SourceTime;
  /** Its place among its input's sources. */
  readonly index: number;
  readonly shards: readonly Outlook[];
  /** For another job's results: how far they are known to have been taken. */
  readonly settled?: number;
}

export interface Reached {
  readonly watermark: number;
  readonly clock: number;
  /** The first time among events that were stamped in the future. */
  readonly future?: number;
}

/** An idle shard is not waited for, but time must not pass the records that it is known to have coming. */
function limitOf(
  { time, index }: TimedSource,
  { shard, coming }: Outlook,
  { watermark }: Reached,
  clock: number,
) {
  if (!coming) return Infinity;
  if (coming.length === 0) return time.watermarkOf(shard);
  const next = coming.find(
    ({ source, to, highest = START }) => source === index && to > clock && highest > watermark,
  );
  return next ? (next.lowest! > watermark ? next.lowest! : next.highest!) - time.maxOutOfOrder - 1 : Infinity;
}

/** With every shard idle, time goes on from the highest event at the clock's pace. */
function paced(sources: readonly TimedSource[], reached: Reached, clock: number): number {
  const heard = sources.map(({ time }) => time).filter(({ saved }) => saved.activeAt !== undefined);
  if (heard.length === 0 && reached.watermark === START) {
    // Only events stamped in the future have come. Time starts when the clock reaches the first.
    return (reached.future ?? Infinity) <= clock ? Infinity : START;
  }
  const highest = Math.max(START, ...heard.map((time) => time.highest - time.maxOutOfOrder - 1));
  const idleSince = Math.max(START, ...heard.map((time) => time.saved.activeAt! + time.idleAfter));
  const from = (time: number, since: number) => (time === START ? START : time + Math.max(0, clock - since));
  return Math.max(from(highest, idleSince), from(reached.watermark, Math.max(idleSince, reached.clock)));
}

/** The watermark once the clock has gone on from `reached`, if no more is heard meanwhile. */
export function watermarkAt(sources: readonly TimedSource[], reached: Reached, clock: number): number {
  let [held, limit] = [Infinity, Infinity];
  for (const source of sources) {
    const { time, shards, settled } = source;
    if (settled !== undefined) {
      held = Math.min(held, settled);
      continue;
    }
    let isSilent = true;
    for (const outlook of shards) {
      if (outlook.isDrained) continue;
      if (time.holds(outlook.shard, clock))
        [held, isSilent] = [Math.min(held, time.watermarkOf(outlook.shard)), false];
      else limit = Math.min(limit, limitOf(source, outlook, reached, clock));
    }
    const isTrailed = isSilent && time.plan.idleAfter === undefined && time.saved.activeAt !== undefined;
    if (isTrailed) limit = Math.min(limit, time.trailing(clock));
  }
  if (held === Infinity) {
    held = Math.min(paced(sources, reached, clock), ...sources.map(({ time }) => time.trailing(clock)));
  }
  return Math.max(reached.watermark, Math.floor(Math.min(held, limit)));
}
