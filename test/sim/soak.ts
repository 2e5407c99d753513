import { program } from 'commander';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { keepBatchesYoung } from '../../src/support/collector.js';
import { simulatePipeline } from '../pipelines/simulate.js';
import { simulate } from './check.js';
import { addCounts, neverStruck } from './faults.js';
import { hasRelease, loadRelease, NO_RELEASE } from './released/load.js';
import { simulateTables } from './table-seeds.js';

/** In fewer seeds, a rare fault may well not strike. */
const SEEDS_FOR_EVERY_FAULT = 500;

const { from, seeds, jobs, bail, pipelines, tables } = program
  .description('Runs the simulator over a range of seeds')
  .option('--from <seed>', 'the first seed', Number, 0)
  .option('--seeds <count>', 'how many seeds', Number, 10_000)
  .option('--jobs <count>', 'how many processes share the seeds', Number, 1)
  .option('--pipelines', 'run random pipelines in place of single joins')
  .option('--tables', 'run random joins of tables in place of single joins')
  .option('--bail', 'stop at the first failure')
  .parse()
  .opts();
if (![from, seeds, jobs].every(Number.isInteger) || seeds < 1 || jobs < 1)
  program.error('--from takes a whole number, and --seeds and --jobs a whole number from 1');

keepBatchesYoung();
const isOfJoins = !pipelines && !tables;
const release = hasRelease && isOfJoins ? await loadRelease() : undefined;
const play = isOfJoins ? simulate : pipelines ? simulatePipeline : (seed) => simulateTables(seed);

async function playHere() {
  const totals = { passed: 0, failed: 0 };
  for (let seed = from; seed < from + seeds && !(bail && totals.failed > 0); seed++) {
    try {
      const { world, events, job } = await play(seed, release);
      addCounts(totals, { passed: 1, events: events.length, results: job.results.length, ...world.struck });
    } catch (error) {
      console.error(seeds === 1 ? error : error.message.slice(0, 600));
      totals.failed++;
    }
    if ((seed + 1 - from) % 1000 === 0) console.error(`Seeds ${from} to ${seed} are done`);
  }
  return totals;
}

async function playInChildren() {
  const totals = { passed: 0, failed: 0 };
  const edge = (at) => from + Math.floor((at * seeds) / Math.min(jobs, seeds));
  const children = Array.from({ length: Math.min(jobs, seeds) }, (_, at) =>
    fork(fileURLToPath(import.meta.url), [
      ...['--from', String(edge(at)), '--seeds', String(edge(at + 1) - edge(at))],
      ...(bail ? ['--bail'] : []),
      ...(pipelines ? ['--pipelines'] : []),
      ...(tables ? ['--tables'] : []),
    ]),
  );
  await Promise.all(
    children.map(async (child) => {
      child.on('message', (counts) => {
        addCounts(totals, counts);
        if (bail && counts.failed > 0) for (const other of children) other.kill();
      });
      const [code] = await once(child, 'close');
      if (code !== 0 && !child.killed) totals.failed++;
    }),
  );
  return totals;
}

const totals = await (jobs > 1 ? playInChildren() : playHere());
if (process.send) {
  process.send(totals, () => process.disconnect());
} else {
  const { passed, failed, ...counts } = totals;
  const missing = passed >= SEEDS_FOR_EVERY_FAULT && isOfJoins ? neverStruck(counts, hasRelease) : [];
  console.log(counts);
  if (!hasRelease && isOfJoins) console.log(NO_RELEASE);
  if (missing.length > 0) console.log(`These faults never struck: ${missing.join(', ')}`);
  console.log(`${passed} passed, ${failed} failed`);
  process.exitCode = failed > 0 || missing.length > 0 ? 1 : 0;
}
