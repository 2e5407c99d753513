import type { Merge, ReplayRecord } from './merge.js';

/** Counted in events, not time, so that rounds end at the same records on any machine. */
export const ROUND_EVENTS = 20_000;
const ROUND_BYTES = 16 * 1024 * 1024;

/**
 * The records to ingest before timers next fire; none at the end of the files.
 * Rules apply to every key, so they never share a round with other records.
 */
export async function nextRound(merge: Merge, mostEvents: number): Promise<ReplayRecord[]> {
  const round: ReplayRecord[] = [];
  let [events, bytes] = [0, 0];
  for (let feed; (feed = merge.upcoming()) && events < mostEvents && bytes < ROUND_BYTES;) {
    if (round[0] && round[0].from.isBroadcast !== feed.spec.isBroadcast) break;
    const taking = merge.take(feed);
    const record = 'then' in taking ? await taking : taking;
    round.push(record);
    events += Math.max(1, record.events.length);
    bytes += record.data.length;
  }
  return round;
}
