import { NEVER, START } from '../operators/event.js';
import { jobClockOf } from '../state/job-clock.js';
import { manifestOf } from '../state/manifest.js';
import { firstDue } from '../state/packed/checkpoint.js';
import { GroupLog } from '../state/packed/group-log.js';
import { readProgress } from '../state/progress.js';
import { type ShardNote, type ShardState, surveyNotesOf } from '../state/survey-notes.js';
import type { Table } from '../state/table.js';
import { holdsWatermark, shardWatermark } from './watermark.js';

/** What `kinesis-join status` shows. Times are epoch milliseconds; null means none yet. */
export interface JobStatus {
  /** The join, in words. */
  readonly job: string | null;
  readonly watermark: number | null;
  /** When the fire function last looked at the shards. */
  readonly checkedAt: number | null;
  /** The shard that holds the watermark back. */
  readonly heldBy: ShardStatus | null;
  readonly shards: readonly ShardStatus[];
  readonly waiting: {
    /** The watermark at which the next window, padding or timer fires. */
    readonly nextEventTime: number | null;
    readonly nextProcessingTime: number | null;
    /** Events in packed state, which includes some that have fired and are not yet dropped. */
    readonly storedEvents: number;
    /** Keys with a timer, counted up to 1,000 in each group. */
    readonly keysWithTimers: number;
  };
}

export interface ShardStatus {
  readonly input: string;
  readonly shardId: string;
  readonly state: ShardState;
  /** The state in a sentence, with what to look at. */
  readonly why: string;
  readonly watermark: number | null;
  /** When its last batch was processed. */
  readonly processedAt: number | null;
}

const TIMERS_COUNTED = 1000;

const EXPLANATIONS: Record<ShardState, string> = {
  active: 'It has had events lately, and the watermark waits for its highest time less maxOutOfOrder.',
  idle: 'It is quiet and read to its tip, so the watermark does not wait for it.',
  unread:
    'It has records that the ingest function has not processed. Look at that function for errors and ' +
    'throttling, and check that its event source mapping is enabled.',
  unheard: 'It has had no event yet. If it stays empty, it counts as idle after idleAfter.',
  unknown: 'Kinesis has not yet shown that it is read to its tip.',
  upstream: 'It is read as far as the upstream job has finished. See the status of that job.',
  drained: 'It is closed and fully processed.',
};

const orNull = (time: number | undefined) =>
  time === undefined || time === START || time === NEVER ? null : time;

const explain = ({ state, error }: ShardNote) =>
  EXPLANATIONS[state] + (error ? ` The last read failed: ${error}` : '');

async function readWaiting(table: Table, groups: number, isPacked: boolean): Promise<JobStatus['waiting']> {
  const first = { event: NEVER, processing: NEVER };
  const keys = new Set<string>();
  let storedEvents = 0;
  for (let group = 0; group < groups; group++) {
    if (isPacked) {
      const log = new GroupLog(table, group, { cacheBytes: 0, sliceBytes: 0, onLost: async () => {} });
      await log.catchUp(false);
      first.event = Math.min(first.event, firstDue(log.head.segments));
      storedEvents += log.head.segments.reduce((sum, { count }) => sum + count, 0);
      continue;
    }
    for (const kind of ['event', 'processing'] as const) {
      for await (const timers of table.timers(kind, group, NEVER, TIMERS_COUNTED)) {
        first[kind] = Math.min(first[kind], timers[0]!.time);
        for (const { pk } of timers) keys.add(pk);
        break;
      }
    }
  }
  return {
    nextEventTime: orNull(first.event),
    nextProcessingTime: orNull(first.processing),
    storedEvents,
    keysWithTimers: keys.size,
  };
}

/** Reads the state table alone, and changes nothing. Shards are as the last fire run found them. */
export async function readStatus(table: Table): Promise<JobStatus> {
  const { about, shape } = (await manifestOf(table).read()).value;
  const clock = (await jobClockOf(table).read()).value;
  const notes = (await surveyNotesOf(table).read()).value.shards;
  const progress = await readProgress(table, Object.keys(notes));
  const shards = Object.entries(notes).map(([name, note]): ShardStatus => {
    const [input, shardId] = name.split('/') as [string, string];
    const own = progress.get(name)!;
    const watermark =
      note.watermark ?? shardWatermark({ maxOutOfOrder: about?.maxOutOfOrder[input] ?? 0 }, own);
    return {
      input,
      shardId,
      state: note.state,
      why: explain(note),
      watermark: orNull(watermark),
      processedAt: own.processedAt ?? null,
    };
  });
  const holding = shards.filter(({ state }) => holdsWatermark(state));
  // Of shards that hold it equally, one with unread records is the one to look at.
  holding.sort(
    (a, b) =>
      (a.watermark ?? START) - (b.watermark ?? START) ||
      Number(b.state === 'unread') - Number(a.state === 'unread'),
  );
  return {
    job: about?.job ?? null,
    watermark: orNull(clock.watermark),
    checkedAt: clock.checkedAt ?? null,
    heldBy: holding[0] ?? null,
    shards,
    waiting: await readWaiting(table, Number(shape?.groups ?? 0), shape?.layout === 'packed'),
  };
}
