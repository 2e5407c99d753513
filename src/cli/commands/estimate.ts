import { type Command, InvalidArgumentError } from 'commander';
import { type Estimate, estimate } from '../../cost/estimate.js';
import { checkInputFiles, computedInputs, type InputFile } from '../../local/input-files.js';
import { loadJob } from '../../local/load-job.js';
import { namedFiles } from '../arguments.js';
import type { Terminal } from '../terminal.js';
import { columns, count, number } from '../wording.js';

const HIGHEST_RATE = 1_000_000;

interface EstimateFlags {
  readonly input?: InputFile[];
  readonly rate: number;
  readonly json?: boolean;
}

function rateOf(text: string): number {
  if (Number(text) > 0 && Number(text) <= HIGHEST_RATE) return Number(text);
  throw new InvalidArgumentError(`Give a number above 0, up to ${number(HIGHEST_RATE)}.`);
}

export function addEstimate(program: Command, terminal: Terminal): void {
  program
    .command('estimate')
    .summary("estimate a job's monthly bill, beside Managed Flink's")
    .description(
      "Meter a sample as if it arrived at a steady rate, and print the job's monthly bill beside Managed Flink's, " +
        'with settings for that rate. It needs no AWS account.',
    )
    .argument('<JOB>', 'the job file')
    .option('--input <NAME=FILE>', "a sample of an input's events (repeatable)", namedFiles)
    .requiredOption('--rate <N>', 'records a second over all inputs, shared as in the sample', rateOf)
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      '\nExample:\n  kinesis-join estimate job.ts --input a=a.jsonl --input b=b.jsonl --rate 200',
    )
    .action(async (file: string, { input: inputs = [], rate, json }: EstimateFlags) => {
      const job = loadJob(file);
      const [computed] = computedInputs(job, inputs);
      if (computed) {
        throw new Error(
          `Estimate each job of a chain by itself: give '${computed.name}' a file of its upstream job's results`,
        );
      }
      checkInputFiles(job, inputs);
      const found = await estimate(job, inputs, rate, terminal.warn);
      return json ? terminal.printJson(found) : terminal.print(describe(found));
    });
}

function describe({ rate, sampledRecords, perSecond, monthlyUsd, flink, settings }: Estimate): string[] {
  const dollars = (amount: number) =>
    amount.toLocaleString('en-US', { style: 'currency', currency: 'USD' }).padStart(12);
  const units = `${perSecond.writeUnits.toFixed(1)} write and ${perSecond.readUnits.toFixed(1)} read units a second`;
  const shards = Object.entries(settings.shards).map(([input, shards]) => `${shards} for ${input}`);
  const cheaper = monthlyUsd.total <= flink.total ? 'kinesis-join' : 'Managed Flink';
  return [
    `A month at ${number(rate)} records a second, from a sample of ${count(sampledRecords, 'record')}:`,
    '',
    ...columns([
      [
        'DynamoDB',
        dollars(monthlyUsd.dynamodb),
        `${units}, and ${(perSecond.storedBytes / 2 ** 30).toFixed(1)} GB`,
      ],
      ['Lambda', dollars(monthlyUsd.lambda), 'with the wake queue'],
      ['Monitoring', dollars(monthlyUsd.monitoring), 'alarms, metrics and logs'],
      ['kinesis-join', dollars(monthlyUsd.total)],
      ['Managed Flink', dollars(flink.total), `${count(flink.kpus, 'KPU')} and one for orchestration`],
    ]),
    '',
    `${cheaper} is cheaper at this rate. Kinesis is extra for both.`,
    'DynamoDB units are metered; the rest is modelled, at us-east-1 prices.',
    '',
    'Recommended settings:',
    ...columns([
      ['  shards', shards.join(', ')],
      ['  groups', String(settings.groups)],
      [
        '  partition key',
        settings.partitionByKey ? 'the join key, so that each shard feeds one group' : 'any',
      ],
      [
        '  maxBatchingWindow',
        perSecond.events / perSecond.batches < 20 ? '1 s; batches are small, so longer is cheaper' : '1 s',
      ],
    ]),
  ];
}
