// Writes the fixtures of the current format version: npx tsx test/format/write.ts
// Each is a table caught mid-flight, its streams, and the results that were still to come.
import { mkdirSync, writeFileSync } from 'node:fs';
import { MINUTE } from '../../src/job/duration.js';
import { FORMAT_VERSION } from '../../src/state/item.js';
import { serviceError } from '../../src/testing/memory-dynamodb.js';
import { deployed } from '../sim/traffic.js';
import { distinctResults, JOBS } from './jobs.js';

const folder = new URL(`v${FORMAT_VERSION}/`, import.meta.url);
mkdirSync(folder, { recursive: true });

for (const [name, definition] of Object.entries(JOBS)) {
  const { world, job } = deployed(definition, { groups: 2 });
  const keys = ['a', 'b', ['c', 1], 'a', 'é'.repeat(250), null, 'a'];
  let count = 0;
  async function traffic(events, sides) {
    for (const end = count + events; count < end; count++) {
      const bulk = count % 7 === 0 && count < 25 ? 'x'.repeat(9000) : '';
      job.put(sides[count % sides.length], {
        name: `e${count}`,
        key: keys[count % keys.length],
        t: world.now,
        bulk,
      });
      await world.run(2000);
    }
  }
  if (job.inputs.rules) job.put('rules', { key: 'rule', t: 1 });
  job.put('left', 'not JSON');
  await traffic(36, ['left', 'right', 'left']);
  job.put('left', { name: 'unmatched', key: 'alone', t: world.now });
  await world.run(2000);

  // With the output refusing records, the last batches are stored but not sent.
  const put = job.output.put;
  job.output.put = () => {
    throw serviceError('ThrottlingException');
  };
  await traffic(3, ['right']);
  await traffic(3, ['left']);
  for (const input of Object.keys(job.inputs)) job.pause(input);
  job.scheduleEvery(Infinity);
  job.wakesDelivered = false;
  await world.run(5000);
  await traffic(4, ['left']);

  const base64 = (bytes) => Buffer.from(bytes).toString('base64');
  const items = world.dynamodb
    .table('job-state')
    .items()
    .map(({ d, ...item }) => (d ? { ...item, d: { B: base64(d.B) } } : item));
  const records = Object.entries(job.inputs).flatMap(([input, stream]) =>
    stream.records.map((record) => ({
      input,
      sequence: record.SequenceNumber,
      arrival: record.ApproximateArrivalTimestamp.getTime(),
      // What was acknowledged is never delivered again, so only its place matters.
      data: job.acknowledged.has(record) ? '' : record.Data.toString(),
    })),
  );
  const { now } = world;
  job.output.put = put;
  for (const shard of job.output.shards) shard.records = [];
  job.wakesDelivered = true;
  job.scheduleEvery(MINUTE);
  job.resume();
  await world.run(10 * MINUTE);

  const lines = (list) => `[\n${list.join(',\n')}\n]`;
  const asLines = (list) => lines(list.map((item) => JSON.stringify(item)));
  const text = `{"now":${now},\n"items":${asLines(items)},\n"records":${asLines(records)},\n"results":${lines(distinctResults(job))}}\n`;
  writeFileSync(new URL(`${name}.json`, folder), text, { flag: 'wx' });
}
