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
