// A job's status, in lines for people.
import { MINUTE } from '../../job/duration.js';
import type { GroupStatus, JobStatus, StepStatus, Waiting } from '../../runtime/status.js';
import type { SourceSummary } from '../../state/survey-notes.js';
import { columns, count, number, spanText, timeText } from '../wording.js';

/** The schedule runs the fire function every minute. */
const OVERDUE = 3 * MINUTE;
/** A shorter spell of work is an ordinary burst. */
const FALLING_BEHIND = MINUTE;

const CHANGES = {
  upgrade: 'its stored state is being upgraded. Inputs wait, and nothing is lost',
  groups: 'the number of groups is being changed. Inputs wait, and nothing is lost',
};

export function describeStatus(
  status: JobStatus,
  sideOutputs: readonly string[],
  fire: string,
  now: number,
): string[] {
  const { job, watermark, checkedAt, heldBy, shards, sources, steps, groups, waiting, changing } = status;
  const ago = (time: number | null) => (time === null ? 'never' : `${spanText(Math.max(0, now - time))} ago`);
  const unsent = groups.reduce((sum, group) => sum + group.unsent, 0);
  const facts = [
    ['Job', job ?? 'not started'],
    ...(changing ? [['Paused', CHANGES[changing]]] : []),
    ['Watermark', watermark === null ? 'none yet' : `${timeText(watermark)} (${ago(watermark)})`],
    ...(heldBy ? [['Held by', `${heldBy.input} ${heldBy.shardId}: ${heldBy.why}`]] : []),
    ['Last check', ago(checkedAt)],
    ['Next to fire', nextToFire(watermark, waiting)],
    [
      'Waiting',
      `${count(waiting.storedEvents, 'stored event')}, ${count(waiting.keysWithTimers, 'key')} with timers` +
        (unsent > 0 ? `, ${count(unsent, 'result')} to send` : ''),
    ],
    [
      'Side outputs',
      sideOutputs.length > 0 ? `${sideOutputs.join(', ')} (read with tail --side-output)` : 'none stored',
    ],
  ];
  const shardRows = shards.map(({ input, shardId, state, watermark, processedAt }) => {
    return [input, shardId, state, watermark === null ? '-' : timeText(watermark), ago(processedAt)];
  });
  const advice = groups.filter(({ behind }) => behind >= FALLING_BEHIND).map(describeSlowGroup);
  if (checkedAt === null || now - checkedAt > OVERDUE) {
    advice.push(
      `Shards should be checked every minute. If this lasts, look at the schedule and logs of ${fire}.`,
    );
  }
  return [
    ...columns(facts),
    ...table(['INPUT', 'SHARD', 'STATE', 'WATERMARK', 'LAST BATCH'], shardRows),
    ...table(['INPUT', 'MAX OUT OF ORDER', 'IDLE AFTER', 'DELIVERY DELAY'], sources.map(sourceRow)),
    ...table(['STEP', 'WATERMARK', 'BACKLOG', 'STORED', 'NEXT TO FIRE'], steps.map(stepRow)),
    ...advice.flatMap((line) => ['', line]),
  ];
}

function table(titles: readonly string[], rows: readonly (readonly string[])[]): string[] {
  return rows.length > 0 ? ['', ...columns([titles, ...rows])] : [];
}

function sourceRow(source: SourceSummary): string[] {
  const settings = ['maxOutOfOrder', 'idleAfter', 'deliveryDelay'] as const;
  const inForce = settings.map(
    (name) => spanText(source[name]) + (source.learnt.includes(name) ? ' (learnt)' : ''),
  );
  return [source.input, ...inForce];
}

function stepRow(step: StepStatus): string[] {
  const { id, watermark, backlog, storedEvents } = step;
  const reached = watermark === null ? '-' : timeText(watermark);
  return [id, reached, number(backlog), number(storedEvents), nextToFire(watermark, step)];
}

function describeSlowGroup({ group, behind, unsent }: GroupStatus): string {
  const remedy =
    unsent > 0
      ? `It has ${count(unsent, 'result')} to send, so see whether the output is throttled.`
      : 'Unless it is working off a backlog, raise groups or the memory size.';
  return `Group ${group} has not kept up for ${spanText(behind)}. ${remedy}`;
}

function nextToFire(watermark: number | null, { nextEventTime, nextProcessingTime }: Waiting): string {
  const moments: string[] = [];
  if (nextEventTime !== null) {
    const toGo = nextEventTime - (watermark ?? nextEventTime);
    const gap = watermark === null ? '' : toGo > 0 ? ` (${spanText(toGo)} to go)` : ' (due)';
    moments.push(`when the watermark reaches ${timeText(nextEventTime)}${gap}`);
  }
  if (nextProcessingTime !== null) moments.push(`when the clock reaches ${timeText(nextProcessingTime)}`);
  return moments.join(', and ') || 'nothing';
}
