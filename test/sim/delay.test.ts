/** @jest-environment <rootDir>/test/support/environment.js */
// How soon results go out, in simulated time, with a batching window of 1 s.
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { sources } from '../support/jobs.js';
import { deployed, flow, joinOf } from './traffic.js';

const TICK = 250;
const EXACT = { maxOutOfOrder: 0 };
const TUMBLING = { kind: 'tumbling', type: 'full', size: 10 * SECOND };
const INTERVAL = { kind: 'interval', type: 'full', lower: -3 * SECOND, upper: 3 * SECOND };

const processOf = (handlers) => (api) => {
  const [left, right] = sources(EXACT, api);
  return left.connect(right).process(handlers);
};

/** Keeps all four shards busy. Returns each result's time from its own to its sending, after a warm-up. */
async function delaysOf(definition, { groups = undefined, seconds = 45, matches = true }) {
  const { world, job } = deployed(definition, { shards: 2, groups });
  const start = world.now;
  for (let tick = 0; tick < (seconds * SECOND) / TICK; tick++) {
    for (const shard of [0, 1]) {
      job.put(
        'right',
        { name: 'r', key: `${matches ? '' : 'other'}${tick}/${shard}`, t: world.now },
        { shard },
      );
      job.put('left', { name: 'l', key: `${tick}/${shard}`, t: world.now }, { shard });
    }
    await world.run(TICK);
  }
  const results = job.results.filter(({ time }) => time > start + 10 * SECOND);
  expect(Math.max(...results.map(({ time }) => time))).toBeGreaterThan(world.now - 15 * SECOND);
  return results.map(({ time, sentAt }) => sentAt - time);
}

// `knownAfter` is how long after its own time a result can be known: the next events have to pass that time.
test.each([
  ['a window', joinOf(TUMBLING, EXACT), 1, {}],
  ['a window in many groups', joinOf(TUMBLING, EXACT), 1, { groups: 8 }],
  ['a session', joinOf({ kind: 'session', type: 'inner', gap: SECOND }, EXACT), TICK + 1, {}],
  ['an as-of lookup', joinOf({ kind: 'asOf', type: 'left' }, EXACT), TICK, {}],
  ["an interval's pair", joinOf(INTERVAL, EXACT), 0, {}],
  ["an interval's padding", joinOf(INTERVAL, EXACT), 3 * SECOND + TICK, { matches: false }],
  ['a lookup with a wait', joinOf({ kind: 'latest', type: 'left', wait: '1m' }, EXACT), 0, {}],
  [
    "process(), across the end of the fire function's run",
    processOf({ onLeft: (_, ctx) => ctx.emit(1) }),
    0,
    { seconds: 330 },
  ],
])(
  'a result goes out within 3 s of when it could be known: %s',
  async (_, definition, knownAfter, options) => {
    expect(Math.max(...(await delaysOf(definition, options))) - knownAfter).toBeLessThanOrEqual(3 * SECOND);
  },
);

test('a result of plain latest() goes out within 1.5 s', async () => {
  const delays = await delaysOf(joinOf({ kind: 'latest', type: 'left' }), { seconds: 200 });
  expect(Math.max(...delays)).toBeLessThanOrEqual(1.5 * SECOND);
});

test('a processing-time timer fires within 5 s, with no traffic', async () => {
  const { world, job } = deployed(
    processOf({
      onLeft: (_, ctx) => ctx.timers.setProcessingTime(ctx.now + 100 * SECOND),
      onTimer: (_, ctx) => ctx.emit('rang'),
    }),
  );
  await flow(job, 1, ['left']);
  await world.run(3 * MINUTE);
  const [{ time, sentAt }] = job.results;
  expect(sentAt - time).toBeGreaterThanOrEqual(0);
  expect(sentAt - time).toBeLessThanOrEqual(5 * SECOND);
});

test('a batch that lands as the fire function is about to stop does not wait for the schedule', async () => {
  const { world, job } = deployed(processOf({ onLeft: (_, ctx) => ctx.emit(1) }));
  await world.run(MINUTE);
  for (let pause = SECOND; pause < 20 * SECOND; pause += 170) {
    job.put('left', { key: 'k', t: world.now });
    await world.run(pause);
  }
  expect(job.results).toHaveLength(job.inputs.left.records.length);
  expect(Math.max(...job.results.map(({ time, sentAt }) => sentAt - time))).toBeLessThanOrEqual(5 * SECOND);
});
