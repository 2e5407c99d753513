/** @jest-environment <rootDir>/test/support/environment.js */
import { readdirSync, readFileSync } from 'node:fs';
import { MINUTE } from '../../src/job/duration.js';
import { FORMAT_VERSION } from '../../src/state/item.js';
import { storedItemOf } from '../sim/released/sdk-adapter.js';
import { World } from '../sim/world.js';
import { distinctResults, JOBS } from './jobs.js';

const fixtures = Array.from({ length: FORMAT_VERSION }, (_, at) => at + 1).flatMap((version) =>
  readdirSync(new URL(`v${version}`, import.meta.url)).map((file) => [version, file.replace('.json', '')]),
);

test.each(fixtures)('state in format %i goes on to the same results and ids: %s', async (version, name) => {
  const {
    now,
    items,
    objects = [],
    records,
    results,
  } = JSON.parse(readFileSync(new URL(`v${version}/${name}.json`, import.meta.url)));
  const world = new World(9);
  world.scheduler.now = now;
  const job = world.deploy(JOBS[name], { shards: 1, groups: 2 });
  expect(Math.max(...items.map(({ v }) => Number(v.N)))).toBe(version);
  for (const item of items)
    job.table.restore(storedItemOf(item.d ? { ...item, d: { B: Buffer.from(item.d.B, 'base64') } } : item));
  for (const { name, data } of objects) await job.bucket.put(name, Buffer.from(data, 'base64'));
  for (const { input, sequence, arrival, data } of records)
    Object.assign(job.put(input, data), { sequence, arrival });
  await world.run(10 * MINUTE);

  expect(job.errors).toEqual([]);
  expect(results.length).toBeGreaterThan(2);
  expect(distinctResults(job)).toEqual(results.map((result) => JSON.stringify(result)));
  expect(await job.sideOutput('rejected')).toContainEqual(expect.objectContaining({ text: 'not JSON' }));
});
