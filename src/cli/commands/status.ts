import type { Command } from 'commander';
import { MINUTE } from '../../job/duration.js';
import { type JobStatus, readStatus } from '../../runtime/status.js';
import { SideOutputs } from '../../state/side-outputs.js';
import { findJob, type StackFlags, withStackFlags } from '../deployed/find-job.js';
import type { Terminal } from '../terminal.js';
import { columns, count, spanText, timeText } from '../wording.js';

/** The schedule runs the fire function every minute. */
const OVERDUE = 3 * MINUTE;

export function addStatus(program: Command, terminal: Terminal): void {
  withStackFlags(program.command('status'))
    .summary('show why a deployed job is, or is not, giving results')
    .description(
      "Show a deployed job's watermark, which shard holds it back and why, and what is waiting to fire.",
    )
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  kinesis-join status --stack AdClicks')
    .action(async (flags: StackFlags & { json?: boolean }) => {
      const { table, functions } = await findJob(flags);
      const [status, sideOutputs] = await Promise.all([
        readStatus(table),
        storedSideOutputs(new SideOutputs(table)),
      ]);
      if (flags.json) return terminal.printJson({ ...status, sideOutputs, functions });
      return terminal.print(describeStatus(status, sideOutputs, functions.fire, Date.now()));
    });
}

/** The side outputs that hold records now. */
async function storedSideOutputs(stored: SideOutputs): Promise<string[]> {
  const names: string[] = [];
  for (const name of await stored.names()) {
    const { done } = await stored.read(name)[Symbol.asyncIterator]().next();
    if (!done) names.push(name);
  }
  return names;
}

export function describeStatus(
  status: JobStatus,
  sideOutputs: readonly string[],
  fire: string,
  now: number,
): string[] {
  const { job, watermark, checkedAt, heldBy, shards, waiting } = status;
  const ago = (time: number | null) => (time === null ? 'never' : `${spanText(Math.max(0, now - time))} ago`);
  const facts = [
    ['Job', job ?? 'not started'],
    ['Watermark', watermark === null ? 'none yet' : `${timeText(watermark)} (${ago(watermark)})`],
    ...(heldBy ? [['Held by', `${heldBy.input} ${heldBy.shardId}: ${heldBy.why}`]] : []),
    ['Last check', ago(checkedAt)],
    ['Next to fire', nextToFire(status)],
    [
      'Waiting',
      `${count(waiting.storedEvents, 'stored event')}, ${count(waiting.keysWithTimers, 'key')} with timers`,
    ],
    [
      'Side outputs',
      sideOutputs.length > 0 ? `${sideOutputs.join(', ')} (read with tail --side-output)` : 'none stored',
    ],
  ];
  const shardRows = shards.map(({ input, shardId, state, watermark, processedAt }) => {
    return [input, shardId, state, watermark === null ? '-' : timeText(watermark), ago(processedAt)];
  });
  const stalled = checkedAt === null || now - checkedAt > OVERDUE;
  return [
    ...columns(facts),
    ...(shards.length > 0
      ? ['', ...columns([['INPUT', 'SHARD', 'STATE', 'WATERMARK', 'LAST BATCH'], ...shardRows])]
      : []),
    ...(stalled
      ? [
          '',
          `Shards should be checked every minute. If this lasts, look at the schedule and logs of ${fire}.`,
        ]
      : []),
  ];
}

function nextToFire({ watermark, waiting: { nextEventTime, nextProcessingTime } }: JobStatus): string {
  const moments: string[] = [];
  if (nextEventTime !== null) {
    const gap =
      watermark === null
        ? ''
        : nextEventTime > watermark
          ? ` (${spanText(nextEventTime - watermark)} to go)`
          : ' (due)';
    moments.push(`when the watermark reaches ${timeText(nextEventTime)}${gap}`);
  }
  if (nextProcessingTime !== null) moments.push(`when the clock reaches ${timeText(nextProcessingTime)}`);
  return moments.join(', and ') || 'nothing';
}
