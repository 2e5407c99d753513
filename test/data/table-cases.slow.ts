// Joins of tables from other engines' tests. A step's view is the whole joined table after it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { table } from 'kinesis-join';
import { testJob } from 'kinesis-join/testing';
import { fold } from '../tables/fold.js';
import { DATA } from './installed.js';

const CASES = JSON.parse(readFileSync(join(DATA, 'peer-cases/tables.json'), 'utf8'));
const METHODS = { inner: 'join', left: 'leftJoin', full: 'fullJoin' };
const ROWS = { key: (row) => row.key, time: (row) => row.at, deleted: (row) => row.deleted === true };

test.each(CASES)('$name', async ({ type, foreignKey, steps }) => {
  const [left, right] = [table('left', ROWS), table('right', ROWS)];
  const joined = left[METHODS[type]](right, foreignKey ? { on: (row) => row.fk } : {});
  const driver = testJob(joined.apply((l, r) => [l?.value ?? null, r?.value ?? null]));
  expect(steps.at(-1).view).toBeDefined();
  for (const [at, { table: input, view, ...row }] of steps.entries()) {
    await driver.push(input, { ...row, at });
    if (view) expect({ at, view: fold(driver.results) }).toEqual({ at, view });
  }
  expect(driver.sideOutput('rejected')).toEqual([]);
});
