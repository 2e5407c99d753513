// npm run conformance -- [--seeds N] [--only TEXT]
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { messageOf } from '../../src/support/show.js';
import type { Case } from './case.js';
import { adjustmentsOf } from './differences.js';
import { flightCases } from './flight-cases.js';
import { type FlinkRun, playOnFlink } from './flink.js';
import { type OurRun, playOnOurs } from './ours.js';
import { queryCases } from './query-cases.js';
import { seededCases } from './seeded-cases.js';
import { interleave } from './steps.js';
import { type FlinkOutcomes, judge, type Verdict } from './verdict.js';

function chosenCases(): Case[] {
  const { values } = parseArgs({
    options: { seeds: { type: 'string', default: '3' }, only: { type: 'string', default: '' } },
  });
  if (!/^\d+$/.test(values.seeds)) throw new Error(`--seeds takes a whole number, got '${values.seeds}'`);
  const cases = Array.from({ length: Number(values.seeds) }, (_, index) => index + 1).flatMap((seed) => [
    ...seededCases(seed),
    ...queryCases(seed),
  ]);

  const flights = join(process.env.KINESIS_JOIN_DATA ?? '../shared/data', 'flights');
  if (existsSync(flights)) cases.push(...flightCases(flights));
  else if (process.env.KINESIS_JOIN_DATA)
    throw new Error(`KINESIS_JOIN_DATA is set, but ${flights} is missing`);
  else console.log('Skipping the flights cases: set KINESIS_JOIN_DATA to the folder that holds flights/');

  const chosen = cases.filter(({ name }) => name.includes(values.only));
  if (chosen.length === 0) throw new Error(`No case has '${values.only}' in its name`);
  return chosen;
}

async function allOnFlink(cases: Case[], folder: string): Promise<FlinkOutcomes[]> {
  const plans = cases.map((each) => {
    const run: FlinkRun = { join: each.join, maxOutOfOrder: each.maxOutOfOrder, steps: interleave(each) };
    return { run, adjustments: adjustmentsOf(run) };
  });
  const runs = new Set(plans.flatMap(({ run, adjustments }) => [run, ...adjustments.map(({ run }) => run)]));
  const outcomesOf = await playOnFlink([...runs], folder);
  return plans.map(({ run, adjustments }) => ({
    untouched: outcomesOf.get(run)!,
    adjusted: adjustments.map(({ difference, run, amend = (outcomes) => outcomes }) => ({
      difference,
      outcomes: amend(outcomesOf.get(run)!),
    })),
  }));
}

/** A crash fails its own case and leaves the others to run. */
async function allOnOurs(cases: Case[], folder: string): Promise<(OurRun | string)[]> {
  const runs = [];
  for (const each of cases) {
    runs.push(await playOnOurs(each, join(folder, each.name.replace(/\W+/g, '-'))).catch(messageOf));
    if (process.stderr.isTTY) process.stderr.write(`${runs.length} of ${cases.length}\r`);
  }
  return runs;
}

const cases = chosenCases();
const folder = await mkdtemp(join(tmpdir(), 'conformance-'));
console.log(`Running ${cases.length} cases on Flink and on kinesis-join`);
const [flink, ours] = await Promise.all([allOnFlink(cases, folder), allOnOurs(cases, folder)]);

const tally = { same: 0, documented: 0, FAILED: 0 };
for (const [index, each] of cases.entries()) {
  const run = ours[index]!;
  const crashed = typeof run === 'string';
  const { status, details }: Verdict = crashed
    ? { status: 'FAILED', details: [run] }
    : judge(each, run, flink[index]!);
  const counts = crashed
    ? ''
    : `${String(run.outcomes.length).padStart(7)} results, ${run.late.length} late, ${run.seconds.toFixed(0)} s`;
  console.log(`${status.padEnd(11)}${each.name.padEnd(56)}${counts}`);
  for (const detail of details) console.log(`${' '.repeat(13)}${detail}`);
  tally[status]++;
}
console.log(
  `\n${tally.same} the same, ${tally.documented} with documented differences only, ${tally.FAILED} failed`,
);

if (tally.FAILED === 0) {
  await rm(folder, { recursive: true });
} else {
  console.log(`Each case's inputs and job.json (the value of CONFORMANCE_JOB) are in ${folder}`);
  process.exitCode = 1;
}
