// Runs a random pipeline through `testJob`, and holds it to the oracle.
import assert from 'node:assert/strict';
import { testJob } from 'kinesis-join/testing';
import { Random } from '../sim/random.js';
import { jobOf } from './build.js';
import { linesOf } from './oracle.js';
import { EARLY_ROWS, RandomPipeline } from './random-pipeline.js';

export const SCALE = { start: -15, span: 40, unit: 1, wait: 1000 };

/** Out of order, in batches of any size, with the watermark often as high as it may be. */
async function feed(driver, { traffic }, { int, pick, chance }) {
  const disorder = pick(0, 3, 10, 100);
  const placeOf = ({ input, record }) => (input === EARLY_ROWS ? -1e6 : record.t) + int(0, disorder);
  const coming = traffic.map((one) => ({ ...one, place: placeOf(one) })).sort((a, b) => a.place - b.place);
  const [pace, joins] = [pick(0, 0.3, 1), pick(0.3, 1)];
  while (coming.length > 0) {
    const batch = [coming.shift()];
    while (coming[0]?.input === batch[0].input && chance(joins)) batch.push(coming.shift());
    await driver.push(batch[0].input, ...batch.map(({ record }) => record));
    if (chance(0.1)) await driver.advanceClock(1);
    if (coming.length > 0 && chance(pace))
      await driver.advanceWatermark(Math.min(...coming.map(({ record }) => record.t)) - 1);
  }
  if (chance(0.5)) return driver.finish();
  // Time alone must bring everything out, as in a job that never ends.
  await driver.advanceWatermark(1000);
  for (let waits = 0; waits < 8; waits++) await driver.advanceClock(SCALE.wait);
}

export async function drive(seed) {
  const random = new Random(seed);
  const pipeline = new RandomPipeline(random, SCALE);
  try {
    const driver = testJob(jobOf(pipeline.steps));
    await feed(driver, pipeline, random);
    assert.deepEqual(driver.sideOutput('rejected'), []);
    assert.deepEqual(driver.sideOutput('late'), []);
    assert.deepEqual(linesOf(driver.results), pipeline.expected);
    assert.equal(new Set(driver.results.map(({ id }) => id)).size, driver.results.length, 'an id is shared');
  } catch (cause) {
    throw new Error(`Pipeline ${seed} failed in testJob\n${cause.message}\n${pipeline}`, { cause });
  }
}
