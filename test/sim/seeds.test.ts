import { simulate } from './check.js';
import { VARIANTS } from './scenario.js';

const ROUNDS = 5;

test.each(VARIANTS.map((variant, at) => [JSON.stringify(variant), at]))(
  'the promises hold for %s',
  async (_, at) => {
    let events = 0;
    for (let round = 0; round < ROUNDS; round++)
      events += (await simulate(round * VARIANTS.length + at)).events.length;
    expect(events).toBeGreaterThan(ROUNDS);
  },
);

test('a seed plays out the same way every time', async () => {
  const [first, second] = [await simulate(18), await simulate(18)];
  expect(first.job.results.length).toBeGreaterThan(0);
  expect(second.job.results).toEqual(first.job.results);
  expect(second.world.struck).toEqual(first.world.struck);
});
