/** @jest-environment <rootDir>/test/support/environment.js */
import { decodeResult, decodeResults, source } from 'kinesis-join';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { World } from './world.js';

const doubles = source('numbers', { key: ({ n }) => n % 7 }).map(({ n, pad }) => ({ twice: 2 * n, pad }));
const NUMBERS = [...Array(600).keys()];

async function run(faults = {}) {
  const world = new World(1, faults);
  const first = world.deploy(doubles, { name: 'first' });
  first.redeploy(doubles, { packOutput: true });
  const chained = doubles.asSource('doubles', { key: () => 'all' }).process({
    onEvent: ({ twice }, ctx) => ctx.emit(twice),
  });
  const second = world.deploy(chained, { name: 'second', upstream: { doubles: first } });
  for (const n of NUMBERS) {
    first.put('numbers', { n, pad: 'é\n'.repeat(n === 300 ? 20_000 : 50) });
    if (n % 200 === 199) await world.run(5 * SECOND);
  }
  await world.run(MINUTE);
  world.faults = {};
  await world.run(5 * MINUTE);
  return { records: first.output.records.map(({ data }) => data), second };
}

const ascending = (numbers) => numbers.toSorted((a, b) => a - b);

test('packed results fill few records of one billed unit each, and the decoder reads them all', async () => {
  const { records } = await run();
  const values = records.flatMap((record) => decodeResults(record)).map(({ value }) => value.twice);

  expect(ascending(values)).toEqual(NUMBERS.map((n) => 2 * n));
  expect(records.length).toBeLessThan(20);
  const [large, ...others] = records.toSorted((a, b) => b.length - a.length);
  expect(decodeResult(large).value.twice).toBe(600);
  expect(others[0].length).toBeLessThan(25_000 - 256);
  expect(() => decodeResult(others[0])).toThrow(/holds \d+ results.*Use decodeResults/);
});

test('a chained job takes each packed result once, though retries pack them differently', async () => {
  const { records, second } = await run({ crash: 0.05, lostReply: 0.3, partialPut: 0.3, recut: 0.5 });

  expect(records.flatMap((record) => decodeResults(record)).length).toBeGreaterThan(NUMBERS.length);
  const once = new Map(second.results.map(({ id, value }) => [id, value]));
  expect(ascending([...once.values()])).toEqual(NUMBERS.map((n) => 2 * n));
});
