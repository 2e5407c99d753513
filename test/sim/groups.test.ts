/** @jest-environment <rootDir>/test/support/environment.js */
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { sources } from '../support/jobs.js';
import { assertComplete, deployed, flow, joinOf } from './traffic.js';

const EXACT = { maxOutOfOrder: 0 };

/** Deploys each count of groups in turn, under traffic on a dozen keys. */
async function regroup(definition, cacheBytes) {
  const { world, job } = deployed(definition, { shards: 2, cacheBytes });
  const events = [];
  for (const groups of [1, 4, 3, 7, 1, 2]) {
    job.redeploy(job.job, { groups });
    events.push(...(await flow(job, 14, ['right', 'left'], { key: () => world.random.int(0, 11) })));
  }
  await world.run(10 * MINUTE);
  return { job, events };
}

describe.each([
  ['in memory', 300e6],
  ['written out', 1000],
])('groups go up and down under traffic, with state %s', (_, cacheBytes) => {
  test.each([
    { kind: 'sliding', type: 'full', size: MINUTE, slide: 20 * SECOND },
    { kind: 'session', type: 'coGroup', gap: 20 * SECOND },
    { kind: 'interval', type: 'full', lower: -20 * SECOND, upper: 5 * SECOND },
    { kind: 'asOf', type: 'left' },
  ])('$kind', async (spec) => {
    const { job, events } = await regroup(joinOf(spec, EXACT), cacheBytes);
    await assertComplete(job, spec, events);
  });

  test('process()', async () => {
    const [left, right] = sources(EXACT);
    const { job, events } = await regroup(
      left.connect(right).process({
        onLeft(_, ctx) {
          ctx.value('count').set((ctx.value('count').get() ?? 0) + 1);
          if (ctx.value('count').get() === 1) ctx.timers.setProcessingTime(ctx.now + 3 * MINUTE);
        },
        onTimer: (_, ctx) => ctx.emit(ctx.value('count').get()),
      }),
      cacheBytes,
    );
    const counts = {};
    for (const { key } of events.filter(({ side }) => side === 'left')) counts[key] = (counts[key] ?? 0) + 1;
    expect(job.results.map(({ key, value }) => [key, value]).sort()).toEqual(Object.entries(counts).sort());
  });
});

test('status and the GroupLag metric show a group that cannot keep up, until it has caught up', async () => {
  const [left, right] = sources(EXACT);
  // Each second's event gives more than the output's one shard takes in two.
  const flood = left.connect(right).process({
    onLeft(_, ctx) {
      for (let count = 0; count < 10; count++) ctx.emit('x'.repeat(250_000));
    },
  });
  const { world, job } = deployed(flood, { groups: 2, outputShards: 1 });
  job.output.put = () => {};
  await flow(job, 25, ['left']);
  await world.run(10 * SECOND);
  const behind = async () => (await job.status()).groups.map(({ behind }) => behind).sort((a, b) => a - b);
  const [idle, flooded] = await behind();
  expect(idle).toBe(0);
  expect(flooded).toBeGreaterThan(15 * SECOND);
  expect(job.lags.GroupLag).toBeGreaterThan(15 * SECOND);

  await world.run(2 * MINUTE);
  delete job.lags.GroupLag;
  await world.run(2 * MINUTE);
  expect(job.counters.Results).toBe(250);
  expect(await behind()).toEqual([0, 0]);
  expect(job.lags.GroupLag ?? 0).toBe(0);
});

test('merging with a group that has never run loses nothing, and reports no loss', async () => {
  const spec = { kind: 'interval', type: 'inner', lower: -MINUTE, upper: MINUTE, layout: 'keyed' };
  const { world, job } = deployed(joinOf(spec, { maxOutOfOrder: 0 }), { groups: 2, cacheBytes: 500 });
  job.scheduleEvery(Infinity);
  job.wakesDelivered = false;
  // The merged group's first passes hear only one input, and so have no watermark.
  const events = await flow(job, 5, ['left']);
  for (let round = 0; round < 3; round++) {
    events.push(...(await flow(job, 5, ['left', 'right'], { key: (second) => `k${second}` })));
    await world.finish(job.fire.invoke({ group: 0 }));
  }
  job.redeploy(job.job, { groups: 1 });
  job.wakesDelivered = true;
  job.scheduleEvery(MINUTE);
  await world.run(3 * MINUTE);

  expect(job.counters.LostState).toBeUndefined();
  await assertComplete(job, spec, events);
});

test('a change of groups that finds a group at work does not wait for the schedule', async () => {
  const spec = { kind: 'tumbling', type: 'full', size: 5 * SECOND };
  const options = { maxOutOfOrder: 0, idleAfter: 2 * SECOND };
  // The old code's runs end at different moments after they last read the number of groups.
  for (let seconds = 6; seconds < 12; seconds++) {
    const { world, job } = deployed(joinOf(spec, options), { groups: 4 });
    job.scheduleEvery(Infinity);
    const events = await flow(job, seconds, ['left', 'right'], { key: (second) => second });
    await world.run(3 * SECOND);
    job.redeploy(job.job, { groups: 2 });
    await world.finish(job.fire.invoke({}));
    await world.run(30 * SECOND);
    expect((await job.status()).groups).toHaveLength(2);
    expect(job.results).toHaveLength(events.length / 2);
  }
});
