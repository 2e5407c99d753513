/** @jest-environment <rootDir>/test/support/environment.js */
import fc from 'fast-check';
import { testJob } from 'kinesis-join/testing';
import { fold } from './fold.js';
import { inputsIn, recipes, recompute, recordOf, tableOf } from './recipes.js';

const numRuns = Number(process.env.TABLE_RUNS ?? 25);

/** 10 sorts before 2, and is one key as a number or as text. */
const id = fc.constantFrom('1', '2', '10', 10);
const foreignKey = fc.oneof({ weight: 3, arbitrary: id }, fc.constantFrom(undefined, null, '', 'nobody'));
const sometimes = (arbitrary) => fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, arbitrary);

const drafts = fc.array(
  fc.record({
    input: fc.nat(5),
    row: fc.record({ id, a: foreignKey, b: foreignKey, n: fc.nat(3), story: fc.constantFrom('x', 'y\nz') }),
    deleted: sometimes(fc.constant(true)),
    from: sometimes(id),
    behind: sometimes(fc.nat(12)),
    repeats: sometimes(fc.nat(40)),
  }),
  { minLength: 10, maxLength: 30 },
);

/** Mostly in order of time. Some are stamped earlier, and some are earlier changes again. */
function changesOf(recipe, drafts) {
  const inputs = inputsIn(recipe);
  const changes = [];
  drafts.forEach(({ input, behind = 0, repeats, ...rest }, at) =>
    changes.push(
      changes[repeats % at] ?? { ...rest, input: inputs[input % inputs.length], t: 1e12 + at - behind },
    ),
  );
  return changes;
}

const differing = (before, after) =>
  Object.keys({ ...before, ...after }).filter(
    (key) => JSON.stringify(before[key]) !== JSON.stringify(after[key]),
  );

function expectRisingVersions(results) {
  const versions = new Map();
  for (const { key, version, deleted, value } of results) {
    expect(version).toBeGreaterThan(versions.get(key) ?? 0);
    expect(deleted).toBe(value === null);
    versions.set(key, version);
  }
  expect(new Set(results.map(({ id }) => id)).size).toBe(results.length);
}

test('after each change, there is one result for each row that the SQL join changes, and no other', () =>
  fc.assert(
    fc.asyncProperty(recipes(), drafts, async (recipe, drafts) => {
      const driver = testJob(tableOf(recipe));
      const changes = changesOf(recipe, drafts);
      let before = {};
      for (const [at, change] of changes.entries()) {
        const sent = driver.results.length;
        await driver.push(change.input, recordOf(change));
        const after = recompute(recipe, changes.slice(0, at + 1));
        expect(fold(driver.results)).toEqual(after);
        const keys = driver.results.slice(sent).map(({ key }) => key);
        expect(keys.sort()).toEqual(differing(before, after).sort());
        before = after;
      }
      expectRisingVersions(driver.results);
      expect(driver.sideOutput('rejected')).toEqual([]);
    }),
    { numRuns },
  ));

test('changes that come together give the SQL join after each batch', () =>
  fc.assert(
    fc.asyncProperty(recipes(), drafts, fc.integer({ min: 4, max: 15 }), async (recipe, drafts, size) => {
      const driver = testJob(tableOf(recipe));
      const changes = changesOf(recipe, drafts);
      const pushed = [];
      for (let at = 0; at < changes.length; at += size) {
        for (const input of inputsIn(recipe)) {
          const batch = changes.slice(at, at + size).filter((change) => change.input === input);
          await driver.push(input, ...batch.map(recordOf));
          pushed.push(...batch);
          expect(fold(driver.results)).toEqual(recompute(recipe, pushed));
        }
        await driver.advanceClock('1d');
      }
      expectRisingVersions(driver.results);
    }),
    { numRuns },
  ));
