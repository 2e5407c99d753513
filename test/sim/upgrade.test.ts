/** @jest-environment <rootDir>/test/support/environment.js */
// A job that runs on the last release of format 1 is deployed with this engine, under traffic.
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { sources } from '../support/jobs.js';
import { CURRENT } from './engines.js';
import { hasRelease, loadRelease, NO_RELEASE } from './released/load.js';
import { deployed, distinct, joinOf } from './traffic.js';

if (!hasRelease) console.warn(NO_RELEASE);
const release = hasRelease ? await loadRelease() : undefined;

const OPTIONS = { maxOutOfOrder: '2s', idleAfter: '30s' };
const WITH_IDS = { ...OPTIONS, id: ({ name }) => name };
const INTERVAL = { kind: 'interval', type: 'full', lower: -20 * SECOND, upper: 9 * SECOND };

const JOBS = Object.entries({
  tumbling: joinOf({ kind: 'tumbling', type: 'full', size: 20 * SECOND }, OPTIONS),
  'sliding with ids': joinOf(
    { kind: 'sliding', type: 'left', size: 20 * SECOND, slide: 10 * SECOND },
    WITH_IDS,
  ),
  session: joinOf({ kind: 'session', type: 'coGroup', gap: 15 * SECOND }, OPTIONS),
  'packed interval': joinOf(INTERVAL, OPTIONS),
  'keyed interval with ids': joinOf({ ...INTERVAL, layout: 'keyed' }, WITH_IDS),
  'as-of': joinOf({ kind: 'asOf', type: 'left' }, OPTIONS),
  latest: joinOf({ kind: 'latest', type: 'left', apply: (left) => left.name }, OPTIONS),
  'latest with a wait': joinOf(
    { kind: 'latest', type: 'left', wait: '30s', apply: (left) => left.name },
    OPTIONS,
  ),
  process(api) {
    const [left, right] = sources(OPTIONS, api);
    return left.connect(right).process({
      onLeft({ name }, ctx) {
        ctx.list('names').add(name);
        ctx.timers.setEventTime(ctx.time + 15 * SECOND);
        ctx.emit([...ctx.list('names')].length);
      },
      onTimer: (_, ctx) => ctx.emit('rang'),
    });
  },
});

/** The same events each time. `at` has what to do at given seconds. */
async function run(definition, engine, at = {}) {
  const { world, job } = deployed(definition, { engine, groups: 2 });
  for (let second = 0; second < 70; second++) {
    at[second]?.(job, world);
    const side = second % 3 ? 'left' : 'right';
    job.put(side, { name: `e${second}`, key: second % 11 ? second % 4 : `alone${second}`, t: world.now });
    await world.run(SECOND);
  }
  await world.run(8 * MINUTE);
  at.end?.(job, world);
  await world.run(at.end ? 8 * MINUTE : 0);
  return job;
}

const linesOf = (results) =>
  results.map(({ id, key, time, value }) => JSON.stringify([id, key, time, value]));
/** A repeat with another value would show as a line of its own. */
const outcomeOf = (job) => [...new Set(linesOf(job.results))].sort();

(hasRelease ? describe : describe.skip).each(JOBS)('%s', (_, definition) => {
  const upgrade = (job) => job.redeploy(definition, { engine: CURRENT });
  let expected;
  beforeAll(async () => {
    expected = outcomeOf(await run(definition, release));
    expect(expected.length).toBeGreaterThan(8);
  });

  async function expectSameOutcome(engine, at) {
    const job = await run(definition, engine, at);
    expect(outcomeOf(job)).toEqual(expected);
    expect(await job.sideOutput('late')).toEqual([]);
    expect(await job.sideOutput('rejected')).toEqual([]);
    return job;
  }

  test("a new job gives the release's results and ids", async () => {
    const job = await expectSameOutcome(CURRENT, {});
    expect(job.results).toHaveLength(expected.length);
  });

  test('an upgrade loses nothing, and repeats little', async () => {
    const { results, errors } = await expectSameOutcome(release, { 35: upgrade });
    expect(errors.filter(({ message }) => !message.includes('has format version 2'))).toEqual([]);
    expect(results.length - distinct(results).length).toBeLessThan(10);
  });

  test('old invocations may run on after the deploy', () =>
    expectSameOutcome(release, {
      30: (_, world) => (world.faults = { timeout: 0.3 }),
      35: (job, world) => ((world.faults = {}), upgrade(job)),
    }));

  test('batches may be applied but not confirmed, with their output unsent', () =>
    expectSameOutcome(release, {
      25: (_, world) => world.down.add('sink'),
      40: (job, world) => (upgrade(job), world.down.clear()),
    }));

  test('what is stored fires although no event follows the upgrade', () =>
    expectSameOutcome(release, {
      69: (job, world) => world.scheduler.after(2 * SECOND, () => upgrade(job)),
    }));

  test('a rollback is refused with a message, and going forward again loses nothing', async () => {
    let sentAtRollback;
    const job = await expectSameOutcome(release, {
      10: upgrade,
      50(job) {
        job.errors = [];
        job.redeploy(definition, { engine: release });
        void job.fire.invoke({ check: true });
      },
      end(job) {
        sentAtRollback = job.results.length;
        upgrade(job);
      },
    });
    expect(job.errors[0].message).toMatch(/has format version 2.*Deploy the release that wrote it/);
    expect(sentAtRollback).toBeLessThan(job.results.length);
  });
});
