import type { Command } from 'commander';
import { parseJson, stringifyJson } from '../../formats/json.js';
import type { LateRecord } from '../../job/side-records.js';
import { wholeNumber } from '../arguments.js';
import {
  type DeployedJob,
  findJob,
  outputStreamOf,
  type StackFlags,
  streamOfInput,
  withStackFlags,
} from '../deployed/find-job.js';
import { followSideOutput, followStream } from '../deployed/follow.js';
import type { Terminal } from '../terminal.js';

interface TailFlags extends StackFlags {
  readonly sideOutput?: string;
  readonly valuesOf?: string;
  readonly fromStart?: boolean;
  readonly follow: boolean;
  readonly limit?: number;
}

export function addTail(program: Command, terminal: Terminal): void {
  withStackFlags(program.command('tail'))
    .summary("follow a deployed job's results")
    .description(
      "Print a deployed job's new results, or a side output's records, as JSON Lines until interrupted.",
    )
    .option('--side-output <NAME>', 'read late, rejected or a named side output instead')
    .option(
      '--values-of <INPUT>',
      "with --side-output late: print just this input's events, as run reads them",
    )
    .option('--from-start', 'begin with the oldest record that is kept')
    .option('--no-follow', 'print the records kept so far, and stop')
    .option('--limit <N>', 'stop after this many records', wholeNumber())
    .addHelpText(
      'after',
      `
Examples:
  kinesis-join tail --stack AdClicks
  kinesis-join tail --stack AdClicks --side-output rejected --no-follow`,
    )
    .action(async (flags: TailFlags) => {
      const { valuesOf: input } = flags;
      if (input !== undefined && flags.sideOutput !== 'late')
        throw new Error('--values-of needs --side-output late');
      const job = await findJob(flags);
      if (input !== undefined) streamOfInput(job, input);
      const records = await recordsOf(job, flags, terminal);
      let wanted = flags.limit ?? Infinity;
      for await (const lines of input === undefined ? records : lateValues(records, input)) {
        await terminal.print(lines.slice(0, wanted));
        wanted -= lines.length;
        if (wanted <= 0) break;
      }
    });
}

/** Each event once, though a fault may have stored it twice. */
async function* lateValues(records: AsyncIterable<string[]>, input: string): AsyncGenerator<string[]> {
  const seen = new Set<string>();
  for await (const lines of records) {
    yield lines
      .map((line) => parseJson(line) as LateRecord)
      .filter(({ id, source }) => source === input && !seen.has(id) && seen.add(id))
      .map(({ value }) => stringifyJson(value));
  }
}

async function recordsOf(
  job: DeployedJob,
  flags: TailFlags,
  terminal: Terminal,
): Promise<AsyncIterable<string[]>> {
  const { sideOutput: name, follow, fromStart = !follow } = flags;
  const { sideOutputStreams = {} } = job.deployment;
  const reach = { fromStart, follow };
  if (name === undefined) return followStream(job.kinesis, outputStreamOf(job, 'followed'), reach);
  if (Object.hasOwn(sideOutputStreams, name))
    return followStream(job.kinesis, sideOutputStreams[name]!, reach);

  const stored = job.sideOutputs;
  const known = new Set(['late', 'rejected', ...(await stored.names()), ...Object.keys(sideOutputStreams)]);
  if (!known.has(name))
    terminal.warn(`Nothing has been written to '${name}'. The job has ${[...known].join(', ')}`);
  return followSideOutput(stored, name, reach);
}
