// Writes the fixtures of the current format version: npx tsx test/format/write.ts
// Each is a table and its bucket caught mid-flight, its streams, and the results that were still to come.
import { mkdirSync, writeFileSync } from 'node:fs';
import { toAttributes } from '../../src/aws/attributes.js';
import { MINUTE } from '../../src/job/duration.js';
import { FORMAT_VERSION } from '../../src/state/item.js';
import { deployed } from '../sim/traffic.js';
import { distinctResults, JOBS } from './jobs.js';

const folder = new URL(`v${FORMAT_VERSION}/`, import.meta.url);
mkdirSync(folder, { recursive: true });

const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const lines = (list) => `[\n${list.join(',\n')}\n]`;
const asLines = (list) => lines(list.map((item) => JSON.stringify(item)));

for (const [name, definition] of Object.entries(JOBS)) {
  // With so little memory some keys are in cells and pages, and others only in commits and snapshots.
  const { world, job } = deployed(definition, { groups: 2, cacheBytes: 20_000, batchingWindowMs: 8000 });
  const keys = ['a', 'b', ['c', 1], 'a', 'é'.repeat(250), null, 'a'];
  let count = 0;
  async function traffic(events, sides, bulkOf = () => '') {
    for (const end = count + events; count < end; count++) {
      const event = { name: `e${count}`, key: keys[count % keys.length], t: world.now, bulk: bulkOf() };
      job.put(sides[count % sides.length], event);
      await world.run(2000);
    }
  }
  if (job.inputs.rules) job.put('rules', { key: 'rule', t: 1 });
  job.put('left', 'not JSON');
  await traffic(36, ['left', 'right', 'left'], () => (count % 7 === 0 && count < 25 ? 'x'.repeat(9000) : ''));
  job.put('left', { name: 'unmatched', key: 'alone', t: world.now });
  await world.run(10_000);

  // With the output refusing records, a commit is made but not sent, and entries wait behind it.
  world.down.add('sink');
  await traffic(8, ['right']);
  await traffic(2, ['left']);
  await traffic(1, ['left'], () => world.random.text(12_000));
  for (const input of Object.keys(job.inputs)) job.pause(input);
  job.scheduleEvery(Infinity);
  world.down.add('queue');
  await world.run(30_000);
  await traffic(4, ['left']);

  const items = job.table.stored
    .items()
    .map(toAttributes)
    .map(({ d, ...item }) => (d ? { ...item, d: { B: base64(d.B) } } : item));
  const objects = Array.from(job.bucket.stored.objects, ([name, data]) => ({ name, data: base64(data) }));
  const records = Object.entries(job.inputs).flatMap(([input, stream]) =>
    stream.records.map((record) => ({
      input,
      sequence: record.sequence,
      arrival: record.arrival,
      // What was acknowledged is never delivered again, so only its place matters.
      data: job.acknowledged.has(record) ? '' : record.data.toString(),
    })),
  );
  const { now } = world;
  world.down.clear();
  for (const shard of job.output.shards) shard.records = [];
  job.scheduleEvery(MINUTE);
  job.resume();
  await world.run(10 * MINUTE);
  if (job.errors.length > 0) throw job.errors[0];

  const text =
    `{"now":${now},\n"items":${asLines(items)},\n"objects":${asLines(objects)},\n` +
    `"records":${asLines(records)},\n"results":${lines(distinctResults(job))}}\n`;
  writeFileSync(new URL(`${name}.json`, folder), text, { flag: 'wx' });
}
