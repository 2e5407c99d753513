import { InvalidArgumentError, Option, program } from 'commander';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { inParallel } from '../src/support/concurrency.js';
import { drawChart } from './chart.js';
import { measureColdStart } from './cold-start.js';
import { figuresOf } from './figures.js';
import { PARTS } from './parts.js';
import { printReport } from './report.js';
import { missesOf } from './targets.js';
import { workloads } from './workloads.js';

const names = workloads.map(({ name }) => name);

function thinningOf(text) {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 200) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 to 200.');
}

const flags = program
  .description('Measures cost in the simulator, and speed beside Flink. docs/performance.md has the method')
  .option('--json <FILE>', 'save every figure')
  .option('--chart <FILE.svg>', 'draw monthly cost against event rate')
  .addOption(new Option('--only <WORKLOAD...>', 'measure these alone').choices(names))
  .addOption(new Option('--part <PART...>', 'measure these parts alone').choices(Object.keys(PARTS)))
  .option('--reuse <FILE>', 'take what is not measured now from an earlier --json')
  .option('--thinning <N>', 'run the hours of write-behind on one in N of the keys', thinningOf, 200)
  .option('--heap', "time Flink's heap backend too")
  .option('--no-flink', 'leave out speed, which needs Java and Maven')
  .option('--no-growth', 'measure cost at the standard load alone')
  .parse()
  .opts();

const skipped = [!flags.flink && 'speed', ...(flags.growth ? [] : ['growth', 'scale', 'group'])];
const parts = (flags.part ?? Object.keys(PARTS)).filter((part) => !skipped.includes(part));
const earlier = flags.reuse ? JSON.parse(readFileSync(flags.reuse, 'utf8')) : [];
const measured = new Map(earlier.map((row) => [row.workload, row.measured]));

let { bundleBytes, coldStartMs } = earlier[0] ?? {};

/** Called after each task, so that an interrupted run can be reused. */
function save() {
  const rows = names
    .filter((name) => measured.has(name))
    .map((name) => ({ ...figuresOf(name, measured.get(name)), bundleBytes, coldStartMs }));
  if (flags.json) writeFileSync(flags.json, `${JSON.stringify(rows, null, 2)}\n`);
  return rows;
}

/** One part's failure leaves the others' figures. */
const failures = [];
async function attempt({ label, task }) {
  try {
    return await task();
  } catch (error) {
    failures.push(`${label}: ${error.message}`);
  } finally {
    save();
    console.error(`${Math.round(performance.now() / 1000)} s: ${label}`);
  }
}

const folder = mkdtempSync(join(tmpdir(), 'bench-'));
try {
  const tasks = parts.flatMap((part) =>
    (flags.only ?? names).flatMap((name) => {
      if (!measured.has(name)) measured.set(name, {});
      const own = PARTS[part](name, measured.get(name), { ...flags, part, parts, folder });
      return own.map((task) => ({ label: `${name}, ${part}`, task }));
    }),
  );
  const timed = [];
  await inParallel(tasks, Math.min(4, availableParallelism()), async ({ label, task }) => {
    const next = await attempt({ label, task });
    if (next) timed.push({ label, task: next });
  });
  for (const task of timed) await attempt(task);
} finally {
  rmSync(folder, { recursive: true });
}

if (!flags.part || parts.includes('speed')) ({ bundleBytes, coldStartMs } = measureColdStart());
const rows = save();
printReport(rows);
if (bundleBytes) console.log(`The bundle takes ${bundleBytes} bytes, and starts in ${coldStartMs} ms.`);
for (const failure of failures) console.log(`Failed: ${failure}`);
const misses = [...missesOf(rows)];
for (const miss of misses) console.log(`Missed: ${miss}`);
if (flags.chart) writeFileSync(flags.chart, drawChart(rows));
if (failures.length + misses.length > 0) process.exitCode = 1;
