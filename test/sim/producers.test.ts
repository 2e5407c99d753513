/** @jest-environment <rootDir>/test/support/environment.js */
// Producers that stop, batch or have wrong clocks, with no time options unless a test says so.
import { DAY, MINUTE, SECOND } from '../../src/job/duration.js';
import { linesOf, pairOf } from '../support/jobs.js';
import { expectedByKey } from '../support/oracle.js';
import { assertComplete, deployed, flow, joinOf, play, skip } from './traffic.js';
import { EPOCH, World } from './world.js';

const TUMBLING = { kind: 'tumbling', type: 'inner', size: 10 * SECOND };
const NEARBY = { kind: 'interval', type: 'inner', lower: -5 * SECOND, upper: 5 * SECOND };

const eventOf = (side, key, t, putAt = t) => ({ side, name: `${side[0]}${key}`, key, t, putAt });
/** When a producer that flushes every `period`, starting at `phase`, sends an event of time `t`. */
const flushOf = (t, period, phase) => Math.floor((t - phase) / period) * period + period + phase;

function expectAllFrom(time, job, spec, events) {
  const expected = expectedByKey(spec, events).filter((line) => Number(line.split('@')[1]) >= time);
  expect(expected.length).toBeGreaterThan(50);
  expect(linesOf(job.results.filter((result) => result.time >= time))).toEqual(expected);
}

test("a busy producer's outage of 40 minutes marks no paid order as unpaid", async () => {
  const spec = { kind: 'interval', type: 'left', lower: 0, upper: 10 * MINUTE };
  const { world, job } = deployed(joinOf(spec), { shards: 2 });
  const [down, up] = [EPOCH + 90 * MINUTE, EPOCH + 130 * MINUTE];
  const events = [...Array(405).keys()].flatMap((key) => {
    const orderedAt = EPOCH + key * 20 * SECOND;
    const paidAt = orderedAt + 7 * SECOND;
    const payment = eventOf('right', key, paidAt, paidAt < down ? paidAt : Math.max(paidAt, up));
    return [eventOf('left', key, orderedAt), ...(key % 100 === 99 ? [] : [payment])];
  });
  await play(job, events);
  await skip(job, 150 * MINUTE, 5 * MINUTE);
  await world.run(MINUTE);
  await assertComplete(job, spec, events);
});

test.each([0, 2])(
  'producers that send a batch every 10 minutes, %i minutes apart, lose nothing after their first batches',
  async (apart) => {
    const { job } = deployed(joinOf(NEARBY), { shards: 2 });
    const events = [...Array(150).keys()].flatMap((key) => {
      const t = EPOCH + key * 24 * SECOND;
      return [
        eventOf('left', key, t, flushOf(t, 10 * MINUTE, 0)),
        eventOf('right', key, t, flushOf(t, 10 * MINUTE, apart * MINUTE)),
      ];
    });
    await play(job, events);
    await job.world.run(2 * MINUTE);
    expectAllFrom(EPOCH + 20 * MINUTE, job, NEARBY, events);
  },
);

test('four producers for each input that flush every 5 s lose nothing after the first minutes', async () => {
  const { job } = deployed(joinOf(NEARBY), { shards: 2 });
  const events = [...Array(1920).keys()].flatMap((key) => {
    const t = EPOCH + key * 250;
    return [
      eventOf('left', key, t, flushOf(t, 5 * SECOND, (key % 4) * 1250)),
      eventOf('right', key, t, flushOf(t, 5 * SECOND, (key % 4) * 1250 + 600)),
    ];
  });
  await play(job, events);
  await job.world.run(2 * MINUTE);
  expectAllFrom(EPOCH + 2 * MINUTE, job, NEARBY, events);
});

/** Half an hour of pairs on the first of two shards, in 180 windows. All but the last minute's must be out. */
async function expectResultsToKeepUp(job, meanwhile = () => {}) {
  for (let round = 0; round < 90; round++) {
    meanwhile();
    await flow(job, 20, ['left', 'right'], { shard: 0, every: 10 });
  }
  expect(job.results.length).toBeGreaterThanOrEqual(174);
}

test('a device that sends the time zero on an otherwise quiet shard holds nothing up', async () => {
  const { job } = deployed(joinOf(TUMBLING), { shards: 2 });
  await expectResultsToKeepUp(job, () =>
    job.put('left', { name: 'unset', key: 'device', t: 0 }, { shard: 1 }),
  );
});

test.each([0, DAY])(
  'a quiet shard holds nothing up when its empty time takes a read for each 3 minutes, on a stream %i ms old',
  async (age) => {
    const world = new World(1);
    world.kinesis.stretchPerRead = 3 * MINUTE;
    const stream = world.kinesis.create('job-left', 2);
    stream.put('last', Buffer.from(JSON.stringify({ key: 'last', t: world.now })), stream.open[1]);
    await world.run(age);
    await expectResultsToKeepUp(world.deploy(joinOf(TUMBLING)));
  },
);

test('maxOutOfOrder is honoured when only the second of two sources on one input sets it', async () => {
  const { world, job } = deployed(({ source, tumbling }) => {
    const options = { key: ({ key }) => key, time: ({ t }) => t };
    return source('left', options)
      .join(source('left', { ...options, maxOutOfOrder: '1m' }))
      .window(tumbling('10s'))
      .apply(pairOf);
  });
  await flow(job, 180, ['left'], { key: (second) => second });
  const [{ name }] = await flow(job, 1, ['left'], { key: 'slow', behind: 50 * SECOND });
  await world.run(10 * MINUTE);
  expect(await job.sideOutput('late')).toEqual([]);
  expect(job.results.map(({ value }) => value)).toContain(`${name} ${name}`);
});

test.each([
  ['both inputs', -5100],
  ['one input', 0],
])('a clock that is 5.1 s fast on %s delays windows by seconds', async (_, behind) => {
  const { world, job } = deployed(joinOf(TUMBLING));
  for (let second = 0; second < 300; second++) {
    job.put('left', { name: 'l', key: second, t: world.now + 5100 });
    job.put('right', { name: 'r', key: second, t: world.now - behind });
    await world.run(SECOND);
  }
  expect(Math.max(...job.results.map(({ time }) => time))).toBeGreaterThan(world.now - 25 * SECOND);
  expect(Math.max(...job.results.map(({ time, sentAt }) => sentAt - time))).toBeLessThan(15 * SECOND);
});
