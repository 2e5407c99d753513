/** @jest-environment <rootDir>/test/support/environment.js */
import { simulatePipeline } from '../pipelines/simulate.js';
import { addCounts } from './faults.js';

const struck = {};
const groupCounts = new Set();

test.each([...Array(5).keys()])('random pipeline %i keeps the promises under faults', async (seed) => {
  const { world, job, groups } = await simulatePipeline(seed);
  addCounts(struck, world.struck);
  if (job.results.length > 0) groupCounts.add(groups);
});

test.each([
  [429, 'does not end a wait early'],
  [620, 'does not miss a row that its group has yet to read'],
])('in random pipeline %i, an event from a group that is ahead %s', async (seed) => {
  const { job } = await simulatePipeline(seed);
  expect(job.results.length).toBeGreaterThan(0);
});

test('those seeds gave results with one group and with several, and met the common faults', () => {
  expect([...groupCounts].sort()).toEqual([1, 2, 3, 4]);
  expect(
    ['crash', 'timeout', 'lostReply', 'throttle', 'redelivery'].filter((fault) => !struck[fault]),
  ).toEqual([]);
});
