import type { Command } from 'commander';
import { appendFile, writeFile } from 'node:fs/promises';
import { listDataFiles } from '../../files/folder.js';
import { isTable } from '../../job/graph.js';
import type { JobPlan } from '../../job/plan.js';
import { asJsonLines } from '../../local/batches.js';
import { FinalView } from '../../local/final-view.js';
import { checkInputFiles, type InputFile, jobsToRun } from '../../local/input-files.js';
import { loadJob } from '../../local/load-job.js';
import { replay } from '../../local/replay.js';
import { ruinedInputs } from '../../local/report.js';
import { sideOutputsOf } from '../../operators/catalog.js';
import { instant, namedFiles, wholeNumber } from '../arguments.js';
import { prepareOutputFiles } from '../output-files.js';
import { describeRejection, summarize } from '../run-summary.js';
import type { Terminal } from '../terminal.js';
import { drawTimeline } from '../timeline/draw.js';
import { KeyTrace } from '../timeline/trace.js';

interface RunFlags {
  readonly input?: InputFile[];
  readonly load?: InputFile[];
  readonly sort?: boolean;
  readonly final?: boolean;
  readonly shards: number;
  readonly groups?: number;
  readonly sideOutput?: InputFile[];
  readonly report?: string;
  readonly timeline?: string;
  readonly key?: string;
  readonly step?: string;
  readonly timelineFrom?: number;
}

export function addRun(program: Command, terminal: Terminal): void {
  program
    .command('run')
    .summary('run a job on files, with no AWS account')
    .description(
      'Run a job on files, through the handlers that get deployed and an embedded DynamoDB server. ' +
        'Results go to standard output as JSON Lines, and a summary to standard error.',
    )
    .argument('<JOB>', 'the job file')
    .option(
      '--input <NAME=FILE>',
      "an input's events: JSON Lines, a JSON array, CSV or Parquet (repeatable)",
      namedFiles,
    )
    .option(
      '--load <NAME=FILE>',
      'fill a table first, from a file or folder of plain rows (repeatable)',
      namedFiles,
    )
    .option('--sort', "read every file in order of time, as a table's is")
    .option('--final', "for a job that gives a table: print only the table's last state")
    .option(
      '--side-output <NAME=FILE>',
      'save late, rejected or a named side output (repeatable)',
      namedFiles,
    )
    .option('--report <FILE>', 'save the summary as JSON')
    .option('--shards <N>', 'shards in each input stream', wholeNumber(64), 1)
    .option('--groups <N>', 'key groups (default: 1)', wholeNumber(256))
    .option('--timeline <FILE.svg>', "draw one key's events, to see why they did or did not join")
    .option('--key <KEY>', 'the key to draw, as results show it')
    .option('--step <ID>', 'the join to draw, as the summary names it (default: the last)')
    .option('--timeline-from <TIME>', 'draw events from this time on (default: the first)', instant)
    .addHelpText(
      'after',
      `
Examples:
  kinesis-join run job.ts --input clicks=clicks.jsonl --input campaigns=campaigns.csv
  kinesis-join run job.ts --input a=a.csv --input b=b.csv --side-output late=late.jsonl
  kinesis-join run job.ts --input a=a.csv --input b=b.csv --timeline why.svg --key 42`,
    )
    .action((file: string, flags: RunFlags) => run(file, flags, terminal));
}

async function run(jobFile: string, flags: RunFlags, terminal: Terminal): Promise<void> {
  const { input: inputs = [], load: loads = [], sideOutput: saved = [], shards, groups, sort } = flags;
  checkTimelineFlags(flags);
  const job = loadJob(jobFile);
  const totalBytes = checkInputFiles(job, inputs, loads);
  if (flags.final && !isTable(job))
    throw new Error('--final needs a job that gives a table, and this one gives a stream');
  const files = [...loads, ...inputs];
  checkSideOutputs(jobsToRun(job, files), saved);
  prepareOutputFiles(
    [...saved.map(({ file }) => file), flags.report, flags.timeline].filter((file) => file !== undefined),
    [jobFile, ...files.flatMap(({ file }) => listDataFiles(file))],
  );

  const trace = flags.key === undefined ? undefined : new KeyTrace(job, flags.key, flags.step);
  const view = flags.final ? new FinalView() : undefined;
  const started = performance.now();
  const report = await terminal.withProgress(totalBytes, (onBytes) =>
    replay(trace?.job ?? job, {
      inputs,
      loads,
      sort,
      shards,
      groups,
      onBytes,
      warn: terminal.warn,
      onRecord: (record) => trace?.sawRecord(record),
      watch: trace?.watch,
      onResults: (lines) => (view ? view.take(lines) : terminal.print(lines)),
      async onSideOutput(name, lines) {
        if (name === 'late') trace?.sawLate(lines);
        for (const { file } of saved.filter((output) => output.name === name)) {
          for await (const text of asJsonLines(lines)) await appendFile(file, text);
        }
      },
    }),
  );
  if (view) await terminal.print(view.lines());

  const seconds = (performance.now() - started) / 1000;
  terminal.note(
    summarize(
      report,
      seconds,
      saved.map(({ name }) => name),
    ),
  );
  if (flags.report) await writeFile(flags.report, `${JSON.stringify(report, null, 2)}\n`);
  const [ruined] = ruinedInputs(report);
  if (ruined)
    throw new Error(`Every record of '${ruined.source}' was rejected. ${describeRejection(ruined)}`);
  if (trace) await writeFile(flags.timeline!, drawTimeline(trace.story(flags.timelineFrom)));
}

function checkTimelineFlags({ timeline, key, step, timelineFrom }: RunFlags): void {
  if (timeline !== undefined && key === undefined) throw new Error('--timeline needs --key KEY');
  const details = { '--key': key, '--step': step, '--timeline-from': timelineFrom };
  const [given] = Object.entries(details).find(([, value]) => value !== undefined) ?? [];
  if (timeline === undefined && given) throw new Error(`${given} needs --timeline FILE.svg`);
}

function checkSideOutputs(jobs: readonly JobPlan[], saved: readonly InputFile[]): void {
  const named = jobs.map(sideOutputsOf);
  // process() names its side outputs as it goes.
  if (named.includes(undefined)) return;
  const names = ['late', 'rejected', ...named.flat()];
  const unknown = saved.find(({ name }) => !names.includes(name));
  if (unknown)
    throw new Error(`The job has no side output named '${unknown.name}'. It has ${names.join(', ')}`);
}
