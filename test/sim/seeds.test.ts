/** @jest-environment <rootDir>/test/support/environment.js */
import { simulate } from './check.js';
import { addCounts, neverStruck } from './faults.js';
import { hasRelease, loadRelease, NO_RELEASE } from './released/load.js';
import { VARIANTS } from './variants.js';

const ROUNDS = 5;
/** These need more seeds than are run here. The soak requires them too. */
const RARE_FAULTS = ['indexLag', 'readLimit'];

if (!hasRelease) console.warn(NO_RELEASE);
const release = hasRelease ? await loadRelease() : undefined;
const struck = {};

test.each(VARIANTS.map((variant, at) => [JSON.stringify(variant), at]))(
  'the promises hold for %s',
  async (_, at) => {
    let events = 0;
    for (let round = 0; round < ROUNDS; round++) {
      const scenario = await simulate(round * VARIANTS.length + at, release);
      events += scenario.events.length;
      addCounts(struck, scenario.world.struck);
    }
    expect(events).toBeGreaterThan(ROUNDS);
  },
);

test('every kind of fault struck in those seeds', () => {
  expect(neverStruck(struck, hasRelease).filter((kind) => !RARE_FAULTS.includes(kind))).toEqual([]);
});

test('a seed plays out the same way every time', async () => {
  const [first, second] = [await simulate(18), await simulate(18)];
  expect(first.job.results.length).toBeGreaterThan(0);
  expect(second.job.results).toEqual(first.job.results);
  expect(second.world.struck).toEqual(first.world.struck);
});
