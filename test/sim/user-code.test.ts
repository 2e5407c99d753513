/** @jest-environment <rootDir>/test/support/environment.js */
// User code that gives different answers, returns class instances or never returns.
import { HOUR, MINUTE, SECOND } from '../../src/job/duration.js';
import { pairOf, sources } from '../support/jobs.js';
import { assertComplete, deployed, distinct, flow, joinOf } from './traffic.js';
import { World } from './world.js';

const TUMBLING = { kind: 'tumbling', type: 'inner', size: 10 * SECOND };
const INTERVAL = { kind: 'interval', type: 'inner', lower: -5 * SECOND, upper: 5 * SECOND };

test("a pair survives a failed send although the retry's time differs", async () => {
  const world = new World(1);
  const job = world.deploy(joinOf(INTERVAL, { time: ({ t }) => t ?? world.now }), { shards: 1 });
  await world.run(MINUTE);
  job.put('left', { name: 'L', key: 'k' });
  await world.run(2 * SECOND);
  world.down.add('sink');
  job.put('right', { name: 'R', key: 'k' });
  await world.run(30 * SECOND);
  world.down.clear();
  await world.run(3 * MINUTE);
  expect(distinct(job.results).map(({ value }) => value)).toEqual(['L R']);
});

test.each([
  ['an interval', INTERVAL],
  ['a long interval', { ...INTERVAL, layout: 'keyed' }],
  ['a wait', { kind: 'latest', type: 'inner', wait: '30s' }],
])("a schema's class instance looks the same whichever event arrives first, in %s", async (_, spec) => {
  class Event {
    describe() {}
  }
  const validate = (value) => ({ value: Object.assign(new Event(), value) });
  const apply = (left, right) => [typeof left.describe, typeof right.describe];
  const { world, job } = deployed(
    joinOf({ ...spec, apply }, { schema: { '~standard': { version: 1, vendor: 'test', validate } } }),
  );
  await world.run(MINUTE);
  for (const sides of [
    ['left', 'right'],
    ['right', 'left'],
  ])
    for (const side of sides) await flow(job, 3, [side], { key: sides[0], every: 3 });
  await world.run(MINUTE);
  expect(job.results).toHaveLength(2);
  expect(job.results[0].value).toEqual(job.results[1].value);
});

describe('code that never returns', () => {
  /** Pairs on 40 keys, of which the key 17 hangs. Returns what was rejected, once the other keys have results. */
  async function rejectedBy(define) {
    const world = new World(1);
    const job = world.deploy((api) => define(api, (key) => String(key) === '17' && world.hang()), {
      shards: 1,
    });
    for (let key = 0; key < 40; key++) {
      for (const side of ['right', 'left']) job.put(side, { name: side, key, t: world.now });
      await world.run(key % 10 === 9 ? 2 * SECOND : 0);
    }
    await world.run(2 * HOUR);
    expect(job.isCaughtUp).toBe(true);
    const keys = distinct(job.results).map(({ key }) => Number(key));
    expect(keys.sort((a, b) => a - b)).toEqual([...Array(40).keys()].filter((key) => key !== 17));
    return distinct(await job.sideOutput('rejected'));
  }

  test('in a decoder, its record is rejected and the shard moves on', async () => {
    const rejected = await rejectedBy((api, hangOn) => {
      function format(data) {
        const value = JSON.parse(Buffer.from(data).toString());
        if (value.name === 'left') hangOn(value.key);
        return [{ value }];
      }
      return joinOf(TUMBLING, { format })(api);
    });
    expect(rejected).toMatchObject([{ source: 'left', text: expect.stringContaining('"key":17') }]);
  });

  test.each([TUMBLING, INTERVAL, { kind: 'latest', type: 'inner' }])(
    'in apply, its match is rejected and the job moves on: $kind',
    async (spec) => {
      const rejected = await rejectedBy((api, hangOn) =>
        joinOf({ ...spec, apply: (left, right) => (hangOn(left.key), pairOf(left, right)) })(api),
      );
      expect(rejected).toHaveLength(1);
      expect(JSON.stringify(rejected[0])).toMatch(/"key\\*":"?17/);
    },
  );

  test.each(['onLeft', 'onTimer'])(
    "in process()'s %s, the call is rejected and the job moves on",
    async (handler) => {
      const rejected = await rejectedBy((api, hangOn) => {
        const [left, right] = sources({}, api);
        return left.connect(right).process({
          onLeft(_, ctx) {
            if (handler === 'onLeft') hangOn(ctx.key);
            ctx.timers.setEventTime(ctx.time + SECOND);
          },
          onTimer: (_, ctx) => (hangOn(ctx.key), ctx.emit('rang')),
        });
      });
      expect(rejected).toMatchObject([{ stage: handler === 'onLeft' ? 'process' : 'timer', key: '17' }]);
    },
  );

  describe.each([
    { ...TUMBLING, type: 'full' },
    { kind: 'latest', type: 'left' },
  ])('is not blamed for an outage: $kind', (spec) => {
    test.each(['table', 'bucket', 'sink', 'streams', 'queue'])('of the %s', async (service) => {
      const { world, job } = deployed(joinOf(spec, { maxOutOfOrder: 0 }));
      const events = await flow(job, 5, ['right'], { key: (second) => second });
      await world.run(MINUTE);
      world.down.add(service);
      for (let key = 0; key < 5; key++) {
        events.push(
          { side: 'left', name: `l${key}`, key, t: world.now },
          { side: 'right', name: `r${key}`, key: `r${key}`, t: world.now },
        );
        for (const event of events.slice(-2))
          job.put(event.side, { ...event, bulk: world.random.text(20_000) });
        await world.run(SECOND);
      }
      await world.run(HOUR);
      world.down.clear();
      await world.run(10 * MINUTE);
      await assertComplete(job, spec, events, distinct(job.results));
    });
  });
});
