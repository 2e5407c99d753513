import { readdirSync, readFileSync } from 'node:fs';
import { MINUTE } from '../../src/job/duration.js';
import { FORMAT_VERSION } from '../../src/state/item.js';
import { World } from '../sim/world.js';
import { distinctResults, JOBS } from './jobs.js';

const fixtures = Array.from({ length: FORMAT_VERSION }, (_, at) => `v${at + 1}`).flatMap((version) =>
  readdirSync(new URL(version, import.meta.url)).map((file) => [version, file.replace('.json', '')]),
);

test.each(fixtures)('a table in format %s goes on to the same results and ids: %s', async (version, name) => {
  const { now, items, records, results } = JSON.parse(
    readFileSync(new URL(`${version}/${name}.json`, import.meta.url)),
  );
  const world = new World(9);
  world.scheduler.now = now;
  for (const item of items) {
    expect(`v${item.v.N}`).toBe(version);
    world.dynamodb
      .table('job-state')
      .write(item, item.d ? { ...item, d: { B: Buffer.from(item.d.B, 'base64') } } : item);
  }
  const job = world.deploy(JOBS[name], { shards: 1, groups: 2 });
  for (const { input, sequence, arrival, data } of records) {
    Object.assign(job.put(input, data), {
      SequenceNumber: sequence,
      ApproximateArrivalTimestamp: new Date(arrival),
    });
  }
  await world.run(10 * MINUTE);

  expect(job.errors).toEqual([]);
  expect(results.length).toBeGreaterThan(2);
  expect(distinctResults(job)).toEqual(results.map((result) => JSON.stringify(result)));
  expect(await job.sideOutput('rejected')).toContainEqual(expect.objectContaining({ text: 'not JSON' }));
});
