// An estimate, in lines for people.
import type { Bill } from '../../cost/bill.js';
import { columns, count, number } from '../wording.js';
import type { Estimate } from './estimate.js';

const PARTS: Record<keyof Bill, string> = {
  dynamodb: 'DynamoDB',
  s3: 'S3',
  lambda: 'Lambda',
  sqs: 'SQS',
  monitoring: 'Logs and alarms',
  total: 'kinesis-join',
};
const WIDTH = 11;

const dollars = (amount: number) => amount.toLocaleString('en-US', { style: 'currency', currency: 'USD' });
const cell = (amount: number) => dollars(amount).padStart(WIDTH);

export function describeEstimate(estimate: Estimate): string[] {
  const { rate, sampledRecords, tables, windows, kinesis, flink, settings, bestChange } = estimate;
  const parts = Object.entries(PARTS).map(([part, label]) => [
    label,
    ...windows.map(({ monthlyUsd }) => cell(monthlyUsd[part as keyof Bill])),
  ]);
  const alike = (amount: number) => windows.map(() => cell(amount));
  const shards = Object.entries(settings.shards).map(([input, shards]) => `${shards} for ${input}`);
  return [
    `A month at ${number(rate)} records a second, from a sample of ${count(sampledRecords, 'record')}:`,
    '',
    ...columns([
      ['Batching window', ...windows.map(({ seconds }) => `${seconds} s`.padStart(WIDTH))],
      ...parts,
      ['Managed Flink', ...alike(flink.total), `${count(flink.kpus, 'KPU')} and one for orchestration`],
      ['Kinesis', ...alike(kinesis.total), `${kinesis.streams} ${kinesis.mode} streams, extra for both`],
    ]),
    '',
    verdictOf(estimate),
    ...(bestChange
      ? [`The one change that saves most is ${bestChange.prop}: ${dollars(bestChange.savesUsd)} a month.`]
      : []),
    'Requests are metered on a simulated deployment; the rest is modelled, at us-east-1 prices.',
    '',
    'It assumes:',
    ...columns([
      ['  shards', `${shards.join(', ')} (--shards)`],
      ['  groups', String(settings.groups)],
      ...Object.entries(tables).map(([name, { rows, changesPerSecond }]) => [
        `  ${name}`,
        `${count(rows, 'row')}, with ${count(changesPerSecond, 'change')} a second (--changes ${name}=N)`,
      ]),
    ]),
  ];
}

function verdictOf({ windows, flink }: Estimate): string {
  const cheaper = windows.find(({ monthlyUsd }) => monthlyUsd.total <= flink.total);
  if (!cheaper) return 'Managed Flink is cheaper at this rate.';
  return cheaper === windows[0]
    ? 'kinesis-join is cheaper at this rate.'
    : `Managed Flink is cheaper at this rate, unless the batching window is ${cheaper.seconds} s or more.`;
}
