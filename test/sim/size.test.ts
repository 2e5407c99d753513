/** @jest-environment <rootDir>/test/support/environment.js */
import { tumbling } from 'kinesis-join';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { jobOf, sources } from '../support/jobs.js';
import { meterOf } from './metering.js';
import { deployed } from './traffic.js';

const [left, right] = sources();
const JOINS = Object.entries({
  window: (join) => join.window(tumbling('1m')),
  'packed interval': (join) => join.between('-1s', '1s'),
  'keyed interval': (join) => join.between('-7d', '7d'),
  latest: (join) => join.latest({ wait: '10s' }),
  'as-of': (join) => join.asOf(),
});

describe.each(JOINS)('%s', (_, matches) => {
  test('records larger than a DynamoDB item join normally', async () => {
    const { world, job } = deployed(
      matches(left.join(right)).apply((l, r) => l.bulk.slice(-400_000) + r.bulk.slice(-400_000)),
    );
    const [first, second] = [world.random.text(1_000_000), world.random.text(1_000_000)];
    job.put('right', { key: 'k', t: world.now, bulk: second });
    job.put('left', { key: 'k', t: world.now, bulk: first });
    await world.run(3 * SECOND);
    job.redeploy(job.job);
    await world.run(3 * MINUTE);
    expect(job.results.map(({ value }) => value)).toEqual([first.slice(-400_000) + second.slice(-400_000)]);
  });

  test('awkward keys are ordinary keys, and one past the limit is refused', async () => {
    const keys = [
      '__proto__',
      'a#b',
      'a/b',
      'a b\n',
      '"',
      '\u0000',
      '\u0001["a"]',
      ['a'],
      '["a"]',
      '\ud800',
      '\ud801',
      '鍵'.repeat(4096),
    ];
    const { world, job } = deployed(matches(left.join(right)).apply((l, r) => [l.at, r.at]));
    [...keys, 'k'.repeat(4097)].forEach((key, at) => {
      for (const side of ['right', 'left']) job.put(side, { key, at, t: world.now }, { partitionKey: 'p' });
    });
    await world.run(3 * MINUTE);
    expect(job.results.map(({ value }) => value).sort((a, b) => a[0] - b[0])).toEqual(
      keys.map((_, at) => [at, at]),
    );
    expect((await job.sideOutput('rejected')).map(({ reason }) => reason)).toEqual(
      Array(2).fill(expect.stringContaining('the limit is 4096')),
    );
  });
});

test('a table sink holds each result once, and rejects one too large for an item', async () => {
  const { world, job } = deployed(
    left
      .leftJoin(right)
      .latest()
      .apply(({ size }) => 'x'.repeat(size)),
    { toTable: true },
  );
  world.faults = { lostReply: 0.2, unprocessed: 0.5, redelivery: 0.5 };
  for (const size of [...Array(60).keys(), 410_000]) job.put('left', { key: 'k', t: world.now, size });
  await world.run(10 * MINUTE);
  expect(job.results.map(({ value }) => value.length).sort((a, b) => a - b)).toEqual([...Array(60).keys()]);
  expect((await job.sideOutput('rejected'))[0].reason).toMatch(/the limit is 409500/);
});

const LONG = { kind: 'interval', type: 'inner', lower: 0, upper: '7d' };

test('an event of a hot key does not rewrite or reread its state', async () => {
  const meters = [];
  for (const stored of [1, 8000]) {
    const { world, job } = deployed(jobOf(LONG), { bucket: false });
    const put = () => job.put('left', { name: 'l', key: 'hot', t: world.now, bulk: world.random.text(200) });
    for (let count = 0; count < stored; count++) put();
    await world.run(15 * SECOND);
    meters.push(meterOf(world));
    for (let count = 0; count < 200; count++) {
      put();
      await world.run(SECOND);
    }
  }
  // The key's state takes over 1,500 write units.
  const [cold, hot] = meters;
  expect((hot.writeUnits - cold.writeUnits) / 200).toBeLessThan(10);
  expect((hot.readUnits - cold.readUnits) / 200).toBeLessThan(6);
});

test('a cold start of a long interval join reads no more however many keys are stored', async () => {
  const readUnits = [];
  for (const keys of [10, 3000]) {
    const { world, job } = deployed(jobOf(LONG));
    for (let key = 0; key < keys; key++) job.put('left', { name: `l${key}`, key, t: world.now });
    await world.run(10 * SECOND);
    job.scheduleEvery(Infinity);
    job.redeploy(job.job);
    const meter = meterOf(world);
    job.put('right', { name: 'r', key: 7, t: world.now });
    await world.run(2 * SECOND);
    expect(job.results.map(({ value }) => value)).toEqual(['l7 r']);
    readUnits.push(meter.readUnits);
  }
  expect(readUnits[1]).toBeLessThanOrEqual(readUnits[0]);
});

test('unsent output from many shards may outgrow an item', async () => {
  const { world, job } = deployed(
    left.connect(right).process({ onLeft: ({ bulk }, ctx) => ctx.emit(bulk) }),
    { shards: 50, bucket: false },
  );
  world.down.add('sink');
  for (let shard = 0; shard < 50; shard++)
    job.put('left', { key: 'k', t: world.now, bulk: world.random.text(15_000) }, { shard });
  await world.run(20 * SECOND);
  world.down.clear();
  await world.run(3 * MINUTE);
  expect(job.errors).toEqual([]);
  expect(new Set(job.results.map(({ id }) => id)).size).toBe(50);
});

test('with no bucket, a commit may be more than a partition takes in a second', async () => {
  const spread = left.window(tumbling('1s')).flatApply(([{ count }]) => bulks.slice(0, count));
  const { world, job } = deployed(spread, { bucket: false, outputShards: 8 });
  const bulks = Array.from({ length: 24 }, () => world.random.text(600_000));
  job.put('left', { key: 'k', t: world.now, count: bulks.length });
  await world.run(5 * MINUTE);

  expect(world.struck.partitionLimit).toBeGreaterThan(0);
  expect(new Set(job.results.map(({ value }) => bulks.indexOf(value)))).toEqual(new Set(bulks.keys()));
});
