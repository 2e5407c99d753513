import { Option, program } from 'commander';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { inParallel } from '../src/support/concurrency.js';
import { compareWithFlink, prepare } from './against-flink.js';
import { breakEvenOf, curveOf, drawChart } from './chart.js';
import { measureColdStart } from './cold-start.js';
import { growthOf, WITHOUT_PARTITIONING } from './growth.js';
import { workloads } from './workloads.js';

const MUST_MATCH_FLINK = ['tumbling', 'interval', 'latest'];
const names = workloads.map(({ name }) => name);

const { json, chart, only, flink, growth } = program
  .description('Measures cost in the simulator, and speed beside Flink. docs/performance.md has the method')
  .option('--json <FILE>', 'save every figure')
  .addOption(
    new Option('--chart <FILE.svg>', 'draw monthly cost against event rate').conflicts(['only', 'growth']),
  )
  .addOption(new Option('--only <WORKLOAD...>', 'measure these alone').choices(names))
  .option('--no-flink', 'leave out speed, which needs Java and Maven')
  .option('--no-growth', 'measure cost at the standard load alone')
  .parse()
  .opts();

const rows = workloads
  .filter(({ name }) => !only || only.includes(name))
  .map(({ name, targetUsdPerMillion }) => ({
    workload: name,
    targetUsdPerMillion,
    speedRatioToFlink: null,
    growth: [],
  }));
const progress = (what) => console.error(`${Math.round(performance.now() / 1000)} s: ${what}`);

function costTasks(row) {
  const measurements = growthOf(row.workload).slice(0, growth ? undefined : 1);
  if (growth && row.workload === 'tumbling') measurements.push(...WITHOUT_PARTITIONING);
  return measurements.map((measurement, at) => async () => {
    const { rate, stateScale, usdPerMillionEvents } = (row.growth[at] = await measurement());
    progress(
      `${row.workload} at ${rate} events/s and ${stateScale} times the state: $${usdPerMillionEvents}`,
    );
  });
}

const folder = mkdtempSync(join(tmpdir(), 'bench-'));
try {
  const prepared = new Map();
  const preparations = (flink ? rows : []).map(
    (row) => async () => void prepared.set(row, await prepare(row.workload, folder)),
  );
  await inParallel(
    [...rows.flatMap(costTasks), ...preparations],
    Math.min(4, availableParallelism()),
    (task) => task(),
  );
  for (const [row, inputs] of prepared) {
    Object.assign(row, await compareWithFlink(inputs, MUST_MATCH_FLINK.includes(row.workload) ? 2 : 1));
    progress(`${row.workload} runs at ${row.speedRatioToFlink} times Flink's speed`);
  }
} finally {
  rmSync(folder, { recursive: true });
}

const coldStart = measureColdStart();
for (const row of rows) {
  Object.assign(row, { usdPerMillionEvents: row.growth[0].usdPerMillionEvents }, coldStart);
  if (growth)
    row.flinkIsCheaperFromEventsPerSecond = Number(breakEvenOf(curveOf(row))?.rate.toPrecision(2)) || null;
}
if (json) writeFileSync(json, `${JSON.stringify(rows, null, 2)}\n`);
if (chart) writeFileSync(chart, drawChart(rows));

console.table(rows, [
  'workload',
  'usdPerMillionEvents',
  'targetUsdPerMillion',
  'speedRatioToFlink',
  'speedRatioToFlinkHeap',
]);
console.log(`The bundle takes ${coldStart.bundleBytes} bytes, and starts in ${coldStart.coldStartMs} ms.`);
for (const { workload, usdPerMillionEvents, targetUsdPerMillion, speedRatioToFlink, growth } of rows) {
  const large = growth.find(({ rate }) => rate === 10_000);
  const misses = [
    usdPerMillionEvents > targetUsdPerMillion && 'cost',
    MUST_MATCH_FLINK.includes(workload) && (speedRatioToFlink ?? 1) < 1 && 'speed',
    large?.usdPerMillionEvents > 2 * usdPerMillionEvents && 'cost at 10,000 events/s',
    Object.values(large?.peakMegabytes ?? {}).some((peak) => peak > 1024) && 'memory at 10,000 events/s',
  ];
  for (const miss of misses.filter(Boolean)) console.log(`Missed: ${workload}, ${miss}`);
}
