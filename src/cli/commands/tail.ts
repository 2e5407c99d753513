import type { Command } from 'commander';
import { wholeNumber } from '../arguments.js';
import { type DeployedJob, findJob, type StackFlags, withStackFlags } from '../deployed/find-job.js';
import { followSideOutput, followStream } from '../deployed/follow.js';
import type { Terminal } from '../terminal.js';

interface TailFlags extends StackFlags {
  readonly sideOutput?: string;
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
      let wanted = flags.limit ?? Infinity;
      for await (const lines of await recordsOf(await findJob(flags), flags, terminal)) {
        await terminal.print(lines.slice(0, wanted));
        wanted -= lines.length;
        if (wanted <= 0) break;
      }
    });
}

async function recordsOf(
  job: DeployedJob,
  flags: TailFlags,
  terminal: Terminal,
): Promise<AsyncIterable<string[]>> {
  const { sideOutput: name, follow, fromStart = !follow } = flags;
  const { output, sideOutputStreams = {} } = job.deployment;
  const reach = { fromStart, follow };
  if (name === undefined) {
    if ('stream' in output) return followStream(job.kinesis, output.stream, reach);
    const [kind, address] = Object.entries(output)[0]!;
    throw new Error(
      `This job writes its results to the ${kind} ${address}, and only a stream can be followed`,
    );
  }
  if (Object.hasOwn(sideOutputStreams, name))
    return followStream(job.kinesis, sideOutputStreams[name]!, reach);

  const stored = job.sideOutputs;
  const known = new Set(['late', 'rejected', ...(await stored.names()), ...Object.keys(sideOutputStreams)]);
  if (!known.has(name))
    terminal.warn(`Nothing has been written to '${name}'. The job has ${[...known].join(', ')}`);
  return followSideOutput(stored, name, reach);
}
