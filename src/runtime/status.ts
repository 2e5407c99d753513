import { NEVER, START } from '../operators/event.js';
import { groupName } from '../state/commits.js';
import { Document } from '../state/document.js';
import { groupingOf } from '../state/grouping.js';
import { type GroupNote, groupNoteOf, type StepSummary } from '../state/lease.js';
import { manifestOf } from '../state/manifest.js';
import type { Table } from '../state/storage.js';
import { Store } from '../state/store.js';
import { type ShardState, type SourceSummary, surveyNotesOf } from '../state/survey-notes.js';
import { systemClock } from '../support/clock.js';
import { groupBy } from '../support/lists.js';

/** What `kinesis-join status` shows. Times are epoch milliseconds; null means none yet. */
export interface JobStatus {
  /** The job, in words. */
  readonly job: string | null;
  readonly watermark: number | null;
  /** When fire last looked at the shards. */
  readonly checkedAt: number | null;
  /** The shard that holds the job back. */
  readonly heldBy: ShardStatus | null;
  readonly shards: readonly ShardStatus[];
  /** The time settings in force. */
  readonly sources: readonly SourceSummary[];
  readonly groups: readonly GroupStatus[];
  readonly steps: readonly StepStatus[];
  readonly waiting: Waiting;
  /** Something that holds up the whole job for a while. */
  readonly changing: 'upgrade' | 'groups' | null;
}

export interface Waiting {
  /** The watermark at which the next window, padding or timer fires. */
  readonly nextEventTime: number | null;
  readonly nextProcessingTime: number | null;
  /** Of the keys that are in memory. */
  readonly storedEvents: number;
  readonly keysWithTimers: number;
}

export interface StepStatus extends Waiting {
  readonly id: string;
  readonly watermark: number | null;
  /** Events that wait for the step to get to them. */
  readonly backlog: number;
}

export interface GroupStatus {
  readonly group: number;
  readonly checkedAt: number | null;
  /** For how many milliseconds it has had more to do than it could get to. */
  readonly behind: number;
  /** Results that are committed and not yet sent. */
  readonly unsent: number;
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

const EXPLANATIONS: Record<ShardState, string> = {
  active: 'It has had events lately, and the watermark waits for its highest time less maxOutOfOrder.',
  silent:
    'Its input was steadily busy and has fallen silent, which may be an outage. Set idleAfter to wait less.',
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
  time === undefined || time <= START || time >= NEVER ? null : time;

function waitingIn(steps: readonly StepSummary[]): Waiting {
  return {
    nextEventTime: orNull(Math.min(...steps.map(({ nextEventTime }) => nextEventTime))),
    nextProcessingTime: orNull(Math.min(...steps.map(({ nextProcessingTime }) => nextProcessingTime))),
    storedEvents: steps.reduce((sum, { storedEvents }) => sum + storedEvents, 0),
    keysWithTimers: steps.reduce((sum, { keysWithTimers }) => sum + keysWithTimers, 0),
  };
}

/** A shard that has not been read holds up every other, whatever their times. */
function holder(shards: readonly ShardStatus[]): ShardStatus | null {
  const rank = ({ state }: ShardStatus) => (state === 'unread' ? 0 : state === 'unknown' ? 1 : 2);
  const holding = shards.filter(({ state }) => state !== 'idle' && state !== 'drained');
  return (
    holding.sort((a, b) => rank(a) - rank(b) || (a.watermark ?? START) - (b.watermark ?? START))[0] ?? null
  );
}

/** Reads the state table alone, and changes nothing. It is as fire last noted it. */
export async function readStatus(table: Table): Promise<JobStatus> {
  const store = new Store(table, systemClock);
  const [manifest, grouping, survey] = await Promise.all([
    manifestOf(store).read(),
    groupingOf(store).read(),
    surveyNotesOf(store).read(),
  ]);
  const { epoch, groups: count, next } = grouping.value;
  const documents = Array.from({ length: count }, (_, group) => groupNoteOf(store, groupName(epoch, group)));
  const notes = (await Document.readAll<GroupNote[]>(store, documents)).map(({ value }) => value);
  const summaries = notes.map(({ summary }) => summary);
  const steps = summaries.flatMap((summary) => summary?.steps ?? []);
  const shards = Object.entries(survey.value.shards ?? {}).map(
    ([name, { state, watermark, processedAt, error }]) => {
      const [input, shardId] = name.split('/') as [string, string];
      const why = EXPLANATIONS[state] + (error ? ` The last read failed: ${error}` : '');
      return { input, shardId, state, why, watermark: orNull(watermark), processedAt: processedAt ?? null };
    },
  );
  const { about, upgrade, shape } = manifest.value;
  return {
    job: about?.job ?? null,
    watermark: orNull(Math.min(...summaries.map((summary) => summary?.watermark ?? START))),
    checkedAt: summaries[0]?.checkedAt ?? null,
    heldBy: holder(shards),
    shards,
    sources: survey.value.sources ?? [],
    groups: notes.map(({ summary, busySince }, group) => ({
      group,
      checkedAt: summary?.checkedAt ?? null,
      behind: summary && busySince !== undefined ? Math.max(0, summary.checkedAt - busySince) : 0,
      unsent: summary?.unsent ?? 0,
    })),
    steps: Array.from(
      groupBy(steps, ({ id }) => id),
      ([id, own]) => ({
        id,
        watermark: orNull(Math.min(...own.map(({ watermark }) => watermark))),
        backlog: own.reduce((sum, { backlog }) => sum + backlog, 0),
        ...waitingIn(own),
      }),
    ),
    waiting: waitingIn(steps),
    changing: shape || (upgrade && !upgrade.done) ? 'upgrade' : next === undefined ? null : 'groups',
  };
}
