import { program } from 'commander';
import { simulate } from './check.js';

const { from, seeds, bail } = program
  .description('Runs the simulator over a range of seeds')
  .option('--from <seed>', 'the first seed', Number, 0)
  .option('--seeds <count>', 'how many seeds', Number, 10_000)
  .option('--bail', 'stop at the first failure')
  .parse()
  .opts();

const totals = { events: 0, results: 0 };
let [passed, failed] = [0, 0];
for (let seed = from; seed < from + seeds && !(bail && failed > 0); seed++) {
  try {
    const { world, events, job } = await simulate(seed);
    const counts = { events: events.length, results: job.results.length, ...world.struck };
    for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
    passed++;
  } catch (error) {
    console.error(seeds === 1 ? error : error.message.slice(0, 600));
    failed++;
  }
  if ((passed + failed) % 1000 === 0) console.error(`${passed + failed} of ${seeds} seeds`);
}
console.log(totals);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
