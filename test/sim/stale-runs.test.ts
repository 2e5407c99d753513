/** @jest-environment <rootDir>/test/support/environment.js */
// A write that fails or lands late, at the very moments that seeds seldom hit.
import { DAY, MINUTE, SECOND } from '../../src/job/duration.js';
import { sources } from '../support/jobs.js';
import { faultError } from './rate-limit.js';
import { assertComplete, deployed, flow, joinOf, skip } from './traffic.js';

const [left] = sources();
const counter = left.process({
  onEvent(_, ctx) {
    const count = ctx.value('count');
    count.set((count.get() ?? 0) + 1);
    ctx.emit(count.get());
  },
});

/** Has the next write of an item whose key starts with `prefix` wait for `before`. */
function beforeNextWrite({ table }, prefix, before) {
  const { put } = table;
  table.put = async (item, condition) => {
    if (item.pk.startsWith(prefix) && table.put !== put) {
      table.put = put;
      await before();
    }
    return put.call(table, item, condition);
  };
}

/** Counts three events, the last of them four minutes after the first, with `trouble` at the next such write. */
async function countsWith(prefix, trouble, options = {}) {
  const { world, job } = deployed(counter, options);
  await world.run(2 * MINUTE);
  job.scheduleEvery(Infinity);
  let hasStruck = false;
  beforeNextWrite(job, prefix, () => ((hasStruck = true), trouble(world)));
  for (const pause of [100 * SECOND, 140 * SECOND, MINUTE]) {
    job.put('left', { key: 'k', t: world.now });
    await world.run(pause);
  }
  expect(hasStruck).toBe(true);
  return job.results.map(({ value }) => value);
}

const landsLate = (world) => new Promise((resolve) => world.scheduler.after(3 * MINUTE, resolve));

test('a run whose commit lands after another has taken its place sends nothing', async () => {
  expect(await countsWith('commits#', landsLate)).toEqual([1, 2, 3]);
});

test("a stale run's cell does not replace a later one", async () => {
  // The stale run had not noted that it sent the first, so that may be sent again.
  expect((await countsWith('cell#', landsLate, { cacheBytes: 1 })).slice(-3)).toEqual([1, 2, 3]);
});

test('work whose commit failed is done again, though its instance stays warm', async () => {
  const fails = () => Promise.reject(faultError('ServiceUnavailable'));
  expect(await countsWith('commits#', fails)).toEqual([1, 2, 3]);
});

test.each(['blob#', 'pages#'])(
  'a failed write of %s leaves no part of a large page for good',
  async (prefix) => {
    const spec = { kind: 'tumbling', type: 'left', size: MINUTE };
    const { world, job } = deployed(joinOf(spec), { cacheBytes: 1000 });
    await world.run(2 * MINUTE);
    const { put } = job.table;
    let [hasBlob, hasStruck] = [false, false];
    job.table.put = (item, condition) => {
      hasBlob ||= item.pk.startsWith('blob#');
      if (!hasBlob || hasStruck || !item.pk.startsWith(prefix)) return put.call(job.table, item, condition);
      hasStruck = true;
      return Promise.reject(faultError('ServiceUnavailable'));
    };
    const events = await flow(job, 5, ['left'], { bulk: 100_000 });
    await world.run(10 * MINUTE);
    await skip(job, 8 * DAY, DAY / 2);
    expect(hasStruck).toBe(true);
    await assertComplete(job, spec, events);
    expect(job.counters.LostState).toBeUndefined();
    expect(job.storedBytes).toBeLessThan(50_000);
  },
);
