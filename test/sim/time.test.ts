import { source, tumbling } from 'kinesis-join';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/job/duration.js';
import { jobOf, linesOf, sources } from '../support/jobs.js';
import { expectedOf } from '../support/oracle.js';
import { deployed, flow, skip } from './traffic.js';
import { EPOCH, World } from './world.js';

const TUMBLING = { kind: 'tumbling', type: 'full', size: 10 * SECOND };
const SESSION = { kind: 'session', type: 'full', gap: 5 * SECOND };
const INTERVAL = { kind: 'interval', type: 'full', lower: -3 * SECOND, upper: 3 * SECOND };
const KEYED = { ...INTERVAL, layout: 'keyed' };
const AS_OF = { kind: 'asOf', type: 'left' };
const EVERY_JOIN = Object.entries({ TUMBLING, SESSION, INTERVAL, KEYED, AS_OF });

async function expectComplete(job, spec, events) {
  expect(linesOf(job.results)).toEqual(expectedOf(spec, events).lines);
  expect(await job.sideOutput('late')).toEqual([]);
  expect(await job.sideOutput('rejected')).toEqual([]);
  expect(job.errors).toEqual([]);
}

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
    await expectComplete(job, spec, events);
  });

  test('an idle job runs only on its schedule, and reports no lag', async () => {
    const { world, job } = deployed(jobOf(SESSION));
    await flow(job, 5);
    await world.run(10 * MINUTE);
    const invoke = job.fire.invoke.bind(job.fire);
    let runs = 0;
    job.fire.invoke = (event) => (runs++, invoke(event));
    await world.run(10 * MINUTE);
    expect(runs).toBe(10);
    expect(job.watermarkLag).toBe(0);
  });
});

describe('a shard with unread records is never idle', () => {
  test.each(EVERY_JOIN)('its mapping is disabled for hours: %s', async (_, spec) => {
    const { world, job } = deployed(jobOf(spec));
    const events = await flow(job, 5);
    job.pause('right');
    events.push(...(await flow(job, 20)));
    await skip(job, 3 * HOUR, 10 * MINUTE);
    const { heldBy, watermark, waiting } = await job.status();
    expect(heldBy).toMatchObject({ input: 'right', state: 'unread' });
    expect(watermark).toBeLessThan(EPOCH + 5 * SECOND);
    expect(waiting.nextEventTime).toBeGreaterThan(watermark);
    expect(job.watermarkLag).toBeGreaterThan(2 * HOUR);
    job.resume();
    await world.run(3 * MINUTE);
    await expectComplete(job, spec, events);
  });

  test('reads of it are throttled', async () => {
    const { world, job } = deployed(jobOf(TUMBLING));
    world.refusesReads = ({ input }) => input.ShardId && input.StreamName === 'job-right';
    const events = await flow(job, 150, ['left']);
    expect(job.results).toEqual([]);
    expect((await job.status()).heldBy).toMatchObject({
      input: 'right',
      state: 'unknown',
      why: expect.stringContaining('Throughput'),
    });
    world.refusesReads = undefined;
    await world.run(2 * MINUTE);
    await expectComplete(job, TUMBLING, events);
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
    await expectComplete(job, spec, events);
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
  await expectComplete(job, spec, events);
});

describe('a watermark stalled for longer than the TTL margin', () => {
  async function stall(spec, period) {
    const { world, job } = deployed(jobOf(spec));
    const events = await flow(job, 70);
    job.pause('right');
    events.push(...(await flow(job, 10)));
    await skip(job, 15 * DAY, period);
    job.resume();
    await world.run(5 * MINUTE);
    return { job, events };
  }

  test.each(Object.entries({ TUMBLING, SESSION, INTERVAL, AS_OF }))(
    'loses no packed state: %s',
    async (_, spec) => {
      const { job, events } = await stall(spec, 6 * HOUR);
      await expectComplete(job, spec, events);
    },
  );

  test.each([
    ['packed state, when the fire function is down too', TUMBLING, Infinity, /of group 0/],
    ['keyed state', { ...KEYED, type: 'inner' }, 6 * HOUR, /TTL may have removed keys/],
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

test('TTL empties the table once a job has gone quiet', async () => {
  for (const spec of [TUMBLING, SESSION, INTERVAL, KEYED]) {
    const { world, job } = deployed(jobOf(spec));
    await flow(job, 100);
    await world.run(10 * MINUTE);
    await skip(job, 7 * DAY, 6 * HOUR);
    const kept = world.dynamodb
      .table('job-state')
      .items()
      .filter(({ pk, d }) => /^(key|blob)#/.test(pk.S) || (pk.S.startsWith('log#') && d));
    expect(kept.map(({ pk }) => pk.S)).toEqual([]);
  }
});

describe('results go out within 5 s of the watermark passing', () => {
  test.each([
    ['a window', TUMBLING, 0],
    ['a window in many groups', TUMBLING, 0, 8],
    ['an as-of lookup', AS_OF, 0],
    ['a packed padding', INTERVAL, 3 * SECOND],
    ['a keyed padding', KEYED, 3 * SECOND],
  ])('%s', async (_, spec, wait, groups = undefined) => {
    const { world, job } = deployed(jobOf(spec), { groups });
    for (let second = 0; second < 150; second++) {
      job.put('right', { name: 'r', key: 'other', t: world.now });
      await flow(job, 1, ['left']);
    }
    await world.run(5 * SECOND);
    // The events of the next second move the watermark past a time.
    const passedAt = (time) => Math.floor((time + wait) / SECOND) * SECOND + SECOND;
    expect(job.results.length).toBeGreaterThan(130);
    expect(Math.max(...job.results.map(({ time, sentAt }) => sentAt - passedAt(time)))).toBeLessThanOrEqual(
      5 * SECOND,
    );
  });

  test('a processing-time timer, with no traffic', async () => {
    const [left, right] = sources();
    const { world, job } = deployed(
      left.connect(right).process({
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
});

test('a window too large for one invocation is finished by later ones, a slice of keys at a time', async () => {
  const { world, job } = deployed(jobOf(TUMBLING), { cacheBytes: 40_000, workPerCheck: 1000 });
  const events = [];
  for (let at = 0; at < 1600; at++) {
    const event = {
      name: `e${at}`,
      key: at < 200 ? 'hot' : `k${at % 333}`,
      t: world.now,
      side: at % 2 ? 'left' : 'right',
    };
    events.push(event);
    job.put(event.side, event);
  }
  const cursors = [];
  for (let step = 0; step < 3000; step++) {
    await world.run(40);
    const stored = world.dynamodb.table('job-state').get({ pk: { S: 'checkpoint#0' } })?.t?.S;
    cursors.push(JSON.parse(stored ?? '{}').cursor);
  }
  await expectComplete(job, TUMBLING, events);
  expect(cursors.find((cursor) => cursor).slices).toBeGreaterThanOrEqual(8);
  expect(
    new Set(cursors.filter((cursor) => cursor?.key === 'hot').map(({ matches }) => matches)).size,
  ).toBeGreaterThan(2);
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
        indexLag: 0.2,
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

      const distinct = (results) => [...new Map(results.map((result) => [result.id, result])).values()];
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

test('open sessions survive tidying when state is read a slice at a time', async () => {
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
  await expectComplete(job, spec, events);
});

test.each(Object.entries({ TUMBLING, AS_OF }))(
  'after an outage of its own, fire catches up in runs that each fit its timeout: %s',
  async (_, spec) => {
    const { world, job } = deployed(jobOf(spec), { cacheBytes: 30_000 });
    job.scheduleEvery(Infinity);
    job.wakesDelivered = false;
    const events = await flow(job, 700);

    // Reading the whole log now takes minutes.
    Object.assign(world, { latency: 110, faults: { shortPage: 1 } });
    const invoke = job.fire.invoke.bind(job.fire);
    let longest = 0;
    job.fire.invoke = async (event) => {
      const started = world.now;
      await invoke(event);
      longest = Math.max(longest, world.now - started);
    };
    job.scheduleEvery(MINUTE);
    await world.run(30 * MINUTE);
    world.faults = {};
    await world.run(3 * MINUTE);
    expect(longest).toBeLessThan(MINUTE);
    await expectComplete(job, spec, events);
  },
);

test("a retry still finds its event's partner after the watermark has passed them both", async () => {
  const { world, job } = deployed(jobOf({ ...INTERVAL, type: 'inner' }));
  const start = world.now - HOUR;
  job.scheduleEvery(Infinity);
  job.put('left', { name: 'L', key: 'k', t: start });
  await world.run(2 * MINUTE);
  for (const side of ['left', 'right']) job.put(side, { name: 'ahead', key: side, t: start + MINUTE });
  await world.run(3 * SECOND);

  const { put } = job.output;
  job.output.put = () => {
    throw new Error('ThrottlingException');
  };
  job.put('right', { name: 'R', key: 'k', t: start + SECOND });
  await world.run(3 * SECOND);
  job.scheduleEvery(MINUTE);
  await world.run(3 * MINUTE);
  expect((await job.status()).watermark).toBe(start + MINUTE - 1);

  job.output.put = put;
  job.ingest.recycle();
  await world.run(2 * MINUTE);
  expect(job.results.map(({ value }) => value)).toEqual(['L R']);
});
