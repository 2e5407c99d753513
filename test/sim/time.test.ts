/** @jest-environment <rootDir>/test/support/environment.js */
import { source, tumbling } from 'kinesis-join';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/job/duration.js';
import { jobOf as jobWith, linesOf } from '../support/jobs.js';
import { expectedOf } from '../support/oracle.js';
import { assertComplete, deployed, distinct, flow, skip } from './traffic.js';
import { EPOCH, World } from './world.js';

const TUMBLING = { kind: 'tumbling', type: 'full', size: 10 * SECOND };
const SESSION = { kind: 'session', type: 'full', gap: 5 * SECOND };
const INTERVAL = { kind: 'interval', type: 'full', lower: -3 * SECOND, upper: 3 * SECOND };
const KEYED = { ...INTERVAL, layout: 'keyed' };
const AS_OF = { kind: 'asOf', type: 'left' };
const EVERY_JOIN = Object.entries({ TUMBLING, SESSION, INTERVAL, KEYED, AS_OF });

/** These tests give the watermark's options, so that the job learns none. */
const jobOf = (spec) => jobWith(spec, { maxOutOfOrder: 0, idleAfter: '30s' });

describe('quiet streams', () => {
  test('an empty shard does not stall results', async () => {
    const { job } = deployed(jobOf(TUMBLING), { shards: 3 });
    await flow(job, 120, ['left', 'right'], { shard: 0 });
    expect(Math.max(...job.results.map(({ time }) => time))).toBe(EPOCH + 110 * SECOND - 1);
    expect((await job.status()).shards.filter(({ state }) => state === 'idle')).toHaveLength(4);
  });

  test('a table silent for days neither stalls results nor loses its rows', async () => {
    const { job } = deployed(jobOf(AS_OF));
    const [row] = await flow(job, 1, ['right']);
    await skip(job, 20 * DAY, 6 * HOUR);
    const events = await flow(job, 20, ['left']);
    expect(job.results.length).toBeGreaterThanOrEqual(15);
    expect(job.results.map(({ value }) => value)).toEqual(
      events.slice(0, job.results.length).map(({ name }) => `${name} ${row.name}`),
    );
  });

  test.each(EVERY_JOIN)('when both streams stop, everything fires: %s', async (_, spec) => {
    const { world, job } = deployed(jobOf(spec));
    const events = [...(await flow(job, 12)), ...(await flow(job, 1, ['left'], { key: 'alone' }))];
    await world.run(50 * SECOND);
    await assertComplete(job, spec, events);
  });

  test('an idle job runs only on its schedule, and reports no lag', async () => {
    const { world, job } = deployed(jobOf(SESSION));
    await flow(job, 5);
    await world.run(10 * MINUTE);
    const { invocations } = job.fire;
    await world.run(10 * MINUTE);
    expect(job.fire.invocations - invocations).toBe(10);
    expect(job.lags.WatermarkLag).toBe(0);
  });
});

describe('a shard with unread records is never idle', () => {
  test.each(EVERY_JOIN)('its mapping is disabled for hours: %s', async (_, spec) => {
    const { world, job } = deployed(jobOf(spec));
    const events = [...(await flow(job, 5)), ...(await flow(job, 1, ['left'], { key: 'alone' }))];
    job.pause('right');
    events.push(...(await flow(job, 20)));
    await skip(job, 3 * HOUR, 10 * MINUTE);
    const { heldBy, watermark, waiting } = await job.status();
    expect(heldBy).toMatchObject({ input: 'right', state: 'unread' });
    expect(watermark).toBeLessThan(EPOCH + 5 * SECOND);
    expect(waiting.nextEventTime).toBeGreaterThan(watermark);
    expect(job.lags.WatermarkLag).toBeGreaterThan(2 * HOUR);
    job.resume();
    await world.run(3 * MINUTE);
    await assertComplete(job, spec, events);
  });

  test('reads of it are throttled', async () => {
    const { world, job } = deployed(jobOf(TUMBLING));
    world.refusesReadsOf = 'job-right';
    const events = await flow(job, 150, ['left']);
    expect(job.results).toEqual([]);
    expect((await job.status()).heldBy).toMatchObject({
      input: 'right',
      state: 'unknown',
      why: expect.stringContaining('Throughput'),
    });
    world.refusesReadsOf = undefined;
    await world.run(2 * MINUTE);
    await assertComplete(job, TUMBLING, events);
  });

  test('it is working through a backlog, behind empty replies', async () => {
    const { world, job } = deployed(jobOf(TUMBLING), { batchSize: 2 });
    job.pause('right');
    const events = await flow(job, 100);
    world.faults = { shortPage: 0.9, throttle: 0.05 };
    job.resume();
    await world.run(10 * MINUTE);
    world.faults = {};
    await world.run(3 * MINUTE);
    expect(await job.sideOutput('late')).toEqual([]);
    expect([...new Set(linesOf(job.results))]).toEqual(expectedOf(TUMBLING, events).lines);
  });

  test('records that leave Kinesis unread are reported', async () => {
    const { world, job } = deployed(jobOf(TUMBLING));
    job.pause('right');
    await flow(job, 90);
    const [shard] = job.inputs.right.shards;
    shard.trimmed = shard.records.length;
    await world.run(2 * MINUTE);
    expect((await job.sideOutput('rejected')).map(({ reason }) => reason)).toEqual([
      expect.stringContaining('left Kinesis before'),
    ]);
  });
});

describe('a device clock hours fast', () => {
  test.each(EVERY_JOIN)('makes nothing else late: %s', async (_, spec) => {
    const { world, job } = deployed(jobOf(spec));
    const events = await flow(job, 5);
    events.push(
      ...(await flow(job, 1, ['left', 'right'], { key: 'fast', behind: -3 * HOUR })),
      ...(await flow(job, 90)),
    );
    expect((await job.status()).watermark).toBeLessThan(world.now);
    await skip(job, 4 * HOUR, 20 * MINUTE);
    await assertComplete(job, spec, events);
  });

  test('does not stall results from a shard of its own', async () => {
    const { job } = deployed(jobOf(TUMBLING), { shards: 2 });
    for (let second = 0; second < 120; second++) {
      job.put('left', { name: 'fast', key: 'fast', t: job.world.now + 3 * HOUR }, { shard: 1 });
      await flow(job, 1, ['left', 'right'], { shard: 0 });
    }
    expect(Math.max(...job.results.map(({ time }) => time))).toBe(EPOCH + 110 * SECOND - 1);
  });
});

test.each(EVERY_JOIN)("replaying last month's events gives what live traffic gave: %s", async (_, spec) => {
  const live = deployed(jobOf(spec));
  const events = await flow(live.job, 40);
  await skip(live.job, 2 * DAY, 6 * HOUR);
  events.push(...(await flow(live.job, 40, ['left'])), ...(await flow(live.job, 9, ['right'])));
  await live.world.run(2 * MINUTE);

  const world = new World(2);
  await world.run(35 * DAY);
  const job = world.deploy(jobOf(spec), { shards: 1, batchSize: 7 });
  job.pause('right');
  for (const { side, ...event } of events) job.put(side, event);
  await skip(job, DAY, 3 * HOUR);
  job.resume();
  await world.run(3 * MINUTE);
  expect(linesOf(job.results)).toEqual(linesOf(live.job.results));
  await assertComplete(job, spec, events);
});

describe('a watermark stalled for longer than the TTL margin', () => {
  async function stall(spec, period) {
    const { world, job } = deployed(jobOf(spec));
    const events = await flow(job, 70, ['left', 'right'], { bulk: 15_000 });
    job.pause('right');
    events.push(...(await flow(job, 10, ['left', 'right'], { bulk: 15_000 })));
    await skip(job, 15 * DAY, period);
    job.resume();
    await world.run(5 * MINUTE);
    return { job, events };
  }

  test.each(Object.entries({ TUMBLING, SESSION, INTERVAL, AS_OF }))('loses nothing: %s', async (_, spec) => {
    const { job, events } = await stall(spec, 6 * HOUR);
    await assertComplete(job, spec, events);
  });

  test.each([
    ['any state, when the fire function is down too', TUMBLING, Infinity, /did not run|commits of group/],
    ['the keys of a long interval', { ...KEYED, type: 'inner' }, 6 * HOUR, /TTL may have removed keys/],
  ])('is loud about %s, and goes on', async (_, spec, period, reason) => {
    const { job } = await stall(spec, period);
    expect(job.counters.LostState).toBeGreaterThan(0);
    expect(await job.sideOutput('rejected')).toContainEqual(
      expect.objectContaining({ stage: 'state', reason: expect.stringMatching(reason) }),
    );

    const lost = job.counters.LostState;
    const events = await flow(job, 15, ['left', 'right'], { key: 'after' });
    await job.world.run(5 * MINUTE);
    expect(linesOf(job.results.filter(({ key }) => key === 'after'))).toEqual(expectedOf(spec, events).lines);
    expect(job.counters.LostState).toBe(lost);
  });
});

test.each(Object.entries({ TUMBLING, SESSION, INTERVAL, KEYED }))(
  'TTL and the lifecycle rule take every event once a job has gone quiet: %s',
  async (_, spec) => {
    const { world, job } = deployed(jobOf(spec));
    await flow(job, 5);
    await flow(job, 30, ['left', 'right'], { key: (second) => second % 20, bulk: 40_000 });
    await world.run(10 * MINUTE);
    await skip(job, 7 * DAY, 6 * HOUR);
    // That is the last days' empty commits, and less than one event.
    expect(job.storedBytes).toBeLessThan(20_000);
  },
);

test('a window too large for one invocation is finished by later ones', async () => {
  const { world, job } = deployed(jobOf(TUMBLING), {
    cacheBytes: 40_000,
    workPerCheck: 1000,
    fireTimeout: MINUTE,
  });
  const events = [];
  for (let at = 0; at < 1600; at++) {
    const side = at % 2 ? 'left' : 'right';
    events.push({ name: `e${at}`, key: at < 200 ? 'hot' : `k${at % 333}`, t: world.now, side });
    job.put(side, events.at(-1));
  }
  await world.run(4 * MINUTE);
  await assertComplete(job, TUMBLING, events);
  expect(world.struck.deadline).toBeUndefined();
});

test('an endless session does not keep the other keys’ events', async () => {
  const { world, job } = deployed(jobOf({ ...SESSION, type: 'coGroup' }));
  const events = [];
  for (let second = 0; second < 900; second++) {
    for (let key = 0; key < 9; key++) {
      events.push({ name: `e${events.length}`, key: `${second}/${key}`, t: world.now, side: 'left' });
      job.put('left', events.at(-1));
    }
    events.push(...(await flow(job, 1, ['left'], { key: 'endless' })));
  }
  expect((await job.status()).waiting.storedEvents).toBeLessThan(events.length / 2);
  job.fire.recycle();
  await world.run(2 * MINUTE);
  const endless = events.filter(({ key }) => key === 'endless').map(({ name }) => name);
  expect(job.results.filter(({ key }) => key === 'endless').map(({ value }) => value)).toEqual([
    `${endless.sort().join('+')} `,
  ]);
  expect(job.results).toHaveLength(900 * 9 + 1);
});

describe("a downstream job's watermark follows the upstream job's", () => {
  const WAITING = { kind: 'latest', type: 'left', wait: 20 * SECOND };
  const LATENESS = { kind: 'tumbling', type: 'inner', size: MINUTE, allowedLateness: 5 * SECOND };

  test.each([...EVERY_JOIN, ['WAITING', WAITING], ['LATENESS', LATENESS]])(
    'through faults, nothing is late or repeated: %s',
    async (_, spec) => {
      const world = new World(3, {
        crash: 0.005,
        lostReply: 0.02,
        slowRetry: 0.2,
        slowPut: 0.5,
        recut: 0.3,
      });
      const first = jobOf(spec);
      const upstream = world.deploy(first, { name: 'first' });
      const second = first
        .asSource('results', { key: () => 'all' })
        .coGroup(source('beats', { key: () => 'all', time: ({ t }) => t }))
        .window(tumbling('2s'))
        .apply((values) => values);
      const downstream = world.deploy(second, { name: 'second', upstream: { results: upstream } });
      for (let round = 0; round < 12; round++) {
        downstream.put('beats', { t: world.now });
        await flow(upstream, 4, round % 2 ? ['left'] : ['left', 'right'], { key: `k${round % 3}` });
        await world.run(4 * SECOND);
      }
      world.faults = {};
      await world.run(12 * MINUTE);

      const sent = distinct(upstream.results).map(({ value }) => value);
      expect(sent.length).toBeGreaterThan(10);
      expect(
        distinct(downstream.results)
          .flatMap(({ value }) => value)
          .sort(),
      ).toEqual(sent.sort());
      // A repeat may trail the watermark, but never a result's first sending.
      const repeats = upstream.results.length - sent.length;
      expect((await downstream.sideOutput('late')).length).toBeLessThanOrEqual(repeats);
    },
  );
});

test('open sessions survive when state outgrows the cache', async () => {
  const spec = { ...SESSION, type: 'coGroup' };
  const { world, job } = deployed(jobOf(spec), { cacheBytes: 20_000 });
  const events = [];
  for (let second = 0; second < 500; second += 4) {
    for (const key of [1, 2, 3, 4].map((at) => `${second}/${at}`).concat('endless')) {
      events.push({ name: `e${events.length}`, key, t: world.now, side: 'left' });
      job.put('left', events.at(-1));
    }
    await world.run(4 * SECOND);
  }
  await world.run(2 * MINUTE);
  await assertComplete(job, spec, events);
});

test.each(Object.entries({ TUMBLING, AS_OF }))(
  'after an outage of its own, fire catches up in runs that each fit its timeout: %s',
  async (_, spec) => {
    const { world, job } = deployed(jobOf(spec), { cacheBytes: 30_000 });
    job.scheduleEvery(Infinity);
    job.wakesDelivered = false;
    const events = await flow(job, 700);

    // Reading all that is stored now takes minutes.
    Object.assign(world, { latency: 110, faults: { shortPage: 1 } });
    job.scheduleEvery(MINUTE);
    await world.run(30 * MINUTE);
    world.faults = {};
    await world.run(3 * MINUTE);
    expect(world.struck.deadline).toBeUndefined();
    await assertComplete(job, spec, events);
  },
);

test('a pair whose send fails goes out although later events have passed it', async () => {
  const { world, job } = deployed(jobOf({ ...INTERVAL, type: 'inner' }));
  const start = world.now - HOUR;
  job.put('left', { name: 'L', key: 'k', t: start });
  await world.run(3 * SECOND);
  world.down.add('sink');
  job.put('right', { name: 'R', key: 'k', t: start + SECOND });
  await world.run(3 * SECOND);
  for (const side of ['left', 'right']) job.put(side, { name: 'ahead', key: side, t: start + MINUTE });
  await world.run(3 * MINUTE);

  world.down.clear();
  job.redeploy(job.job);
  await world.run(2 * MINUTE);
  expect(job.results.map(({ value }) => value)).toEqual(['L R']);
  expect((await job.status()).watermark).toBeGreaterThanOrEqual(start + MINUTE - 1);
});

test('records that are delivered again, one by one, after TTL has emptied their inbox count once', async () => {
  const { world, job } = deployed(jobOf(TUMBLING));
  const events = await flow(job, 8);
  await skip(job, 7 * DAY, 12 * HOUR);
  job.mappings.left.rewind(5);
  job.mappings.left.batchSize = 1;
  await world.run(2 * MINUTE);
  await assertComplete(job, TUMBLING, events);
});
