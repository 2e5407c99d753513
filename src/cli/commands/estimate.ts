import { type Command, InvalidArgumentError } from 'commander';
import { checkInputFiles, computedInputs, type InputFile } from '../../local/input-files.js';
import { loadJob } from '../../local/load-job.js';
import { namedFiles, wholeNumber } from '../arguments.js';
import { describeEstimate } from '../estimate/describe.js';
import { estimate } from '../estimate/estimate.js';
import type { Terminal } from '../terminal.js';
import { number } from '../wording.js';

const HIGHEST_RATE = 1_000_000;

interface EstimateFlags {
  readonly input?: InputFile[];
  readonly rate: number;
  readonly changes?: Record<string, number>;
  readonly shards?: number;
  readonly json?: boolean;
}

function rateOf(text: string): number {
  if (Number(text) > 0 && Number(text) <= HIGHEST_RATE) return Number(text);
  throw new InvalidArgumentError(`Give a number above 0, up to ${number(HIGHEST_RATE)}.`);
}

function namedRates(text: string, earlier: Record<string, number> = {}): Record<string, number> {
  const [, name, rate] = /^([^=]+)=(\d*\.?\d+)$/.exec(text) ?? [];
  if (name && Number(rate) <= HIGHEST_RATE) return { ...earlier, [name]: Number(rate) };
  throw new InvalidArgumentError('Write it as NAME=N, such as campaigns=0.5.');
}

export function addEstimate(program: Command, terminal: Terminal): void {
  program
    .command('estimate')
    .summary("estimate a job's monthly bill, beside Managed Flink's")
    .description(
      "Meter a sample as if it arrived at a steady rate, and print the job's monthly bill beside Managed Flink's, " +
        'for batching windows of 1, 5 and 10 s. It needs no AWS account.',
    )
    .argument('<JOB>', 'the job file')
    .option(
      '--input <NAME=FILE>',
      "a sample of an input's events, or a table's rows (repeatable)",
      namedFiles,
    )
    .requiredOption(
      '--rate <N>',
      'records a second, shared between the inputs of events as in the sample',
      rateOf,
    )
    .option(
      '--changes <NAME=N>',
      "a table's changes a second (default: as its file shows; repeatable)",
      namedRates,
    )
    .option(
      '--shards <N>',
      'price provisioned streams of this many shards (default: on-demand)',
      wholeNumber(10_000),
    )
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      '\nExample:\n  kinesis-join estimate job.ts --input a=a.jsonl --input b=b.jsonl --rate 200',
    )
    .action(async (file: string, { input: inputs = [], rate, changes = {}, shards, json }: EstimateFlags) => {
      const job = loadJob(file);
      const [computed] = computedInputs(job, inputs);
      if (computed) {
        throw new Error(
          `Estimate each job of a chain by itself: give '${computed.name}' a file of its upstream job's results`,
        );
      }
      checkInputFiles(job, inputs);
      const found = await estimate(job, inputs, { rate, changes, shards }, terminal.warn);
      return json ? terminal.printJson(found) : terminal.print(describeEstimate(found));
    });
}
