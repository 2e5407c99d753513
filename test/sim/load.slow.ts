/** @jest-environment <rootDir>/test/support/environment.js */
// Bursts, backlogs and state that outgrows memory.
import { DAY, MINUTE, SECOND } from '../../src/job/duration.js';
import { sources } from '../support/jobs.js';
import { assertComplete, deployed, flow, joinOf } from './traffic.js';

const INTERVAL = { kind: 'interval', type: 'inner', lower: -5 * SECOND, upper: 5 * SECOND };
const EXACT = { maxOutOfOrder: 0 };

/** In read units, with what came from the bucket at the table's rate. */
const readsOf = ({ usage }) => usage.readUnits + usage.bucketGets + usage.bucketBytesRead / 4096;

describe('85,000 results that come due at once for one output shard are each sent about once', () => {
  const COUNT = 85_000;

  function putOnEveryKey(job) {
    for (let from = 0; from < COUNT; from += 1000) {
      const events = Array.from({ length: 1000 }, (_, at) => ({
        name: 'l',
        key: from + at,
        t: job.world.now,
      }));
      job.put('left', events.map((event) => JSON.stringify(event)).join('\n'));
    }
  }

  const timers = (api) => {
    const [left, right] = sources({}, api);
    return left.connect(right).process({
      onLeft: (_, ctx) => ctx.timers.setEventTime(ctx.time + MINUTE),
      onTimer: (_, ctx) => ctx.emit(1),
    });
  };
  const oneCall = (api) => {
    const [left, right] = sources({}, api);
    return left
      .leftJoin(right)
      .window(api.tumbling('10s'))
      .flatApply(({ count = 1 }) => Array(count).keys());
  };

  test.each([
    ['timers', timers, putOnEveryKey],
    [
      'padding',
      joinOf({ kind: 'interval', type: 'left', lower: 0, upper: MINUTE, layout: 'keyed' }),
      putOnEveryKey,
    ],
    [
      'one call of flatApply',
      oneCall,
      (job) => job.put('left', { key: 'k', t: job.world.now, count: COUNT }),
    ],
  ])('%s', async (_, definition, cause) => {
    const { world, job } = deployed(definition, { outputShards: 1 });
    cause(job);
    await world.run(30 * SECOND);
    job.put('left', { name: 'l', key: 'other', t: world.now });
    await world.run(8 * MINUTE);
    const { results } = job;
    expect(results.length).toBeLessThan(COUNT * 1.02);
    expect(new Set(results.map(({ id }) => id)).size).toBe(COUNT + 1);
    expect(job.errors).toEqual([]);
  });
});

test.each([{ kind: 'asOf', type: 'left' }, INTERVAL])(
  'reads stay flat after rows dated next month: $kind',
  async (spec) => {
    const { world, job } = deployed(joinOf(spec));
    for (let at = 0; at < 49; at++) {
      job.put('right', { name: 'ahead', key: `ahead${at}`, t: world.now + 30 * DAY + at * 3 * MINUTE });
      await flow(job, 240, ['right', 'left'], { key: at, every: 120 });
    }
    const reads = [];
    for (let period = 0; period < 4; period++) {
      const before = readsOf(world);
      for (let minute = 0; minute < 10; minute++) {
        // A cold start has to read whatever is still held.
        job.redeploy(job.job);
        // The keys come round again, or an as-of join would rightly keep ever more rows.
        const key = (second) => `${minute % 3}/${second}`;
        await flow(job, 60, ['right', 'left'], { key, every: 10, bulk: 4000 });
      }
      reads.push(readsOf(world) - before);
    }
    expect(job.results.length).toBeGreaterThan(300);
    expect(reads[3]).toBeLessThan(1.5 * reads[0]);
  },
);

test('a backlog of 20 times the cache takes about the same reads when one input is read at half speed', async () => {
  const reads = [];
  for (const batchSize of [40, 20]) {
    const { world, job } = deployed(joinOf(INTERVAL, EXACT), {
      cacheBytes: 100_000,
      batchSize: 40,
      bucket: false,
    });
    job.scheduleEvery(Infinity);
    job.mappings.right.batchSize = batchSize;
    for (const side of ['left', 'right']) job.pause(side);
    const events = [];
    for (let key = 0; key < 2000; key++) {
      for (const side of ['left', 'right']) {
        events.push({ side, name: side, key, t: world.now });
        job.put(side, { ...events.at(-1), bulk: world.random.text(450) });
      }
      await world.run(200);
    }
    job.scheduleEvery(MINUTE);
    job.resume();
    await world.run(5 * MINUTE);
    await assertComplete(job, INTERVAL, events);
    reads.push(readsOf(world));
  }
  expect(reads[1]).toBeLessThan(1.5 * reads[0]);
});

test('an interval whose reach outgrows the cache reads a little for each event, not the whole reach', async () => {
  const spec = { kind: 'interval', type: 'inner', lower: -10 * MINUTE, upper: 10 * MINUTE };
  const { world, job } = deployed(joinOf(spec, EXACT), { cacheBytes: 400_000 });
  const events = [];
  for (let at = 0; at < 2000; at++) {
    for (const [side, key] of Object.entries({ left: at, right: at - 1000 })) {
      events.push({ side, name: side, key, t: world.now });
      job.put(side, { ...events.at(-1), bulk: world.random.text(1000) });
    }
    await world.run(100);
  }
  await world.run(MINUTE);
  expect(readsOf(world) / events.length).toBeLessThan(4);
  expect(world.struck.partitionLimit).toBeUndefined();
  await assertComplete(job, spec, events);
});

describe('state may be 20 times the cache', () => {
  const CACHE = 50_000;

  /** Each of 1,000 keys gets a row or an event, and a partner once all are stored. */
  async function fill(job, sides) {
    const { world } = job;
    const events = [];
    for (const side of sides) {
      for (let key = 0; key < 1000; key++) {
        events.push({ side, name: `${side[0]}${key}`, key, t: world.now, now: world.now });
        job.put(side, { ...events.at(-1), bulk: world.random.text(1000) });
        if (key % 50 === 49) await world.run(SECOND);
      }
      job.redeploy(job.job);
    }
    await world.run(10 * MINUTE);
    return events;
  }

  test.each([
    { kind: 'tumbling', type: 'full', size: 2 * MINUTE },
    { kind: 'sliding', type: 'full', size: 2 * MINUTE, slide: MINUTE },
    { kind: 'session', type: 'coGroup', gap: MINUTE },
    { kind: 'interval', type: 'full', lower: -MINUTE, upper: MINUTE },
    { kind: 'asOf', type: 'left' },
    { kind: 'latest', type: 'left' },
    { kind: 'latest', type: 'left', wait: MINUTE },
  ])('in %j', async (spec) => {
    const { job } = deployed(joinOf(spec, EXACT), { cacheBytes: CACHE });
    await assertComplete(job, spec, await fill(job, spec.wait ? ['left', 'right'] : ['right', 'left']));
  });

  test('in process(), with a timer on each key', async () => {
    const [left, right] = sources(EXACT);
    const { job } = deployed(
      left.connect(right).process({
        onLeft(event, ctx) {
          ctx.list('seen').add(event);
          ctx.timers.setEventTime(ctx.time + MINUTE);
        },
        onRight: (event, ctx) => ctx.list('seen').add(event),
        onTimer: (_, ctx) => ctx.emit([...ctx.list('seen')].map(({ name }) => name).join()),
      }),
      { cacheBytes: CACHE },
    );
    await fill(job, ['left', 'right']);
    expect(job.results.map(({ value }) => value).sort()).toEqual(
      [...Array(1000).keys()].map((key) => `l${key},r${key}`).sort(),
    );
  });
});
