import { source } from 'kinesis-join';
import { testJob } from 'kinesis-join/testing';
import { Random } from '../sim/random.js';
import { eventsAt, sources } from '../support/jobs.js';

const [left, right] = sources();
const driverOf = (handlers) => testJob(left.connect(right).process(handlers));
const at = (t, more = {}) => ({ key: 'k', t, ...more });

test('timers are one per time, can be deleted, and fire in order', async () => {
  const driver = driverOf({
    onLeft: ({ t }, ctx) => ctx.timers.setEventTime(t),
    onRight: ({ t }, ctx) => ctx.timers.deleteEventTime(t),
    onTimer: (timer, ctx) => ctx.emit([timer, ctx.time, ctx.watermark]),
  });
  await driver.push('left', ...eventsAt('L', [30, -10, 20, -10, 5]));
  await driver.push('right', at(20), at(21));
  await driver.advanceWatermark(29);
  expect(driver.values).toEqual([-10, 5].map((time) => [{ kind: 'event', time }, time, 29]));
});

test('processing-time timers follow the clock, not the watermark', async () => {
  const driver = driverOf({
    onLeft: (_, ctx) => ctx.timers.setProcessingTime(ctx.now + 1000),
    onTimer(timer, ctx) {
      ctx.emit(timer);
      if (timer.time < 3000) ctx.timers.setProcessingTime(ctx.now + 1000);
    },
  });
  await driver.push('left', at(1));
  await driver.advanceWatermark(9999);
  await driver.advanceClock(999);
  expect(driver.values).toEqual([]);
  await driver.advanceClock('1m');
  expect(driver.values).toEqual([1000, 2000, 3000].map((time) => ({ kind: 'processing', time })));
});

test('a timer that fires twice for one time gives results with different ids', async () => {
  const driver = driverOf({
    onLeft: (_, ctx) => ctx.timers.setEventTime(5),
    onTimer: (_, ctx) => ctx.emit('rang'),
  });
  for (const watermark of [5, 6]) {
    await driver.push('left', at(1));
    await driver.advanceWatermark(watermark);
  }
  expect(new Set(driver.results.map(({ id }) => id)).size).toBe(2);
});

test('timers that set timers for ever are stopped', async () => {
  const repeating = (step) =>
    driverOf({
      onLeft: ({ t }, ctx) => ctx.timers.setEventTime(t),
      onTimer: ({ time }, ctx) => (ctx.emit(time), ctx.timers.setEventTime(time + step)),
    });
  const [periodic, stuck] = [repeating(10), repeating(0)];
  for (const driver of [periodic, stuck]) await driver.push('left', at(1));
  await periodic.advanceWatermark(50_000);
  expect(periodic.values).toHaveLength(5000);
  await periodic.finish();
  expect(periodic.values).toHaveLength(6000);
  await stuck.advanceWatermark(1);
  expect(stuck.sideOutput('rejected')).toEqual([
    expect.objectContaining({ stage: 'timer', reason: expect.stringContaining('no later than themselves') }),
  ]);
});

test.each([
  ['throws', () => null.field, /onLeft failed: Cannot read/],
  [
    'throws a string',
    () => {
      throw 'no';
    },
    /onLeft failed: no/,
  ],
  ['is async', async (ctx) => (await null, ctx.value('count').set(99)), /must be synchronous/],
  ['writes to late', (ctx) => ctx.emitTo('late', 1), /cannot be 'late'/],
  ['sets a timer for no time', (ctx) => ctx.timers.setEventTime(NaN), /NaN/],
  ['misspells an option', (ctx) => ctx.list('l', { tll: '1s' }), /unknown option tll/],
])('a handler that %s rejects its event and leaves nothing behind', async (_, fail, reason) => {
  const driver = driverOf({
    onLeft(event, ctx) {
      const count = ctx.value('count');
      count.set((count.get() ?? 0) + 1);
      ctx.emit(count.get());
      ctx.timers.setEventTime(event.t);
      if (event.bad) return fail(ctx);
    },
    onTimer: ({ time }, ctx) => ctx.emitTo('rang', time),
  });
  await driver.push('left', at(1), at(2, { bad: true }), at(3));
  await driver.push('left', at(4));
  await driver.finish();
  expect(driver.values).toEqual([1, 2, 3]);
  expect(driver.sideOutput('rang').map(({ value }) => value)).toEqual([1, 3, 4]);
  expect(driver.sideOutput('rejected')).toEqual([
    expect.objectContaining({
      source: 'left',
      stage: 'process',
      sequenceNumber: '2',
      text: '{"key":"k","t":2,"bad":true}',
      reason: expect.stringMatching(reason),
    }),
  ]);
});

test('of a record with several events, only the one that failed is kept for redrive', async () => {
  const driver = driverOf({ onLeft: (event, ctx) => ctx.emit(event.ok.length) });
  await driver.push('left', Buffer.from('{"key":"k","t":1,"ok":""}{"key":"k","t":2}'));
  expect(driver.values).toEqual([0]);
  expect(driver.sideOutput('rejected')).toEqual([
    expect.objectContaining({ index: 1, text: '{"key":"k","t":2}' }),
  ]);
});

test('a timer that throws is reported, and later ones fire', async () => {
  const driver = driverOf({
    onLeft: ({ t }, ctx) => ctx.timers.setEventTime(t),
    onTimer: ({ time }, ctx) => ctx.emit(time === 1 ? null.field : time),
  });
  await driver.push('left', at(1), at(2));
  await driver.finish();
  expect(driver.values).toEqual([2]);
  expect(driver.sideOutput('rejected')).toEqual([
    expect.objectContaining({ stage: 'timer', key: 'k', time: 1 }),
  ]);
});

test('state keeps dates, big integers and odd names', async () => {
  const kept = { when: new Date(5), big: 2n ** 70n };
  let read;
  const driver = driverOf({
    onLeft(_, ctx) {
      ctx.map('a').set('__proto__', kept);
      ctx.map('a/b').set('', 1);
    },
    onRight: (_, ctx) =>
      void (read = [ctx.map('a').entries(), ctx.map('a/b').entries(), ctx.map('a').has('constructor')]),
  });
  await driver.push('left', at(1));
  await driver.push('right', at(2));
  expect(read).toEqual([[['__proto__', kept]], [['', 1]], false]);
});

test('every key reads the newest rule of a broadcast', async () => {
  const rules = source('rules', {
    key: (rule) => rule.name,
    time: (rule) => rule.t,
    deleted: (rule) => rule.limit === null,
  });
  const driver = testJob(
    left.withBroadcast(rules).process({
      onLeft: (_, ctx) => ctx.emit([ctx.key, ctx.broadcast.get('max')?.limit ?? null, ctx.broadcast.keys()]),
    }),
  );
  await driver.push('left', at(1));
  await driver.push(
    'rules',
    { name: 'max', t: 5, limit: 10 },
    { name: 'max', t: 4, limit: 99 },
    { name: 'min', t: 1, limit: 1 },
  );
  await driver.push('left', at(2, { key: 'other' }));
  await driver.push('rules', { name: 'max', t: 6, limit: null });
  await driver.push('left', at(3));
  expect(driver.values).toEqual([
    ['k', null, []],
    ['other', 10, ['max', 'min']],
    ['k', null, ['min']],
  ]);
});

test('many timers in the past, set by events or by one timer, are no runaway', async () => {
  const driver = driverOf({
    onLeft: (_, ctx) => ctx.timers.setEventTime(5),
    onRight: (_, ctx) => ctx.timers.setEventTime(9),
    onTimer({ time }, ctx) {
      ctx.emit(time);
      for (let past = -1500; time === 9 && past < 0; past++) ctx.timers.setEventTime(past);
    },
  });
  await driver.advanceWatermark(10);
  await driver.push('left', ...Array(1500).fill(at(1)));
  await driver.push('right', at(1));
  await driver.finish();
  expect(driver.sideOutput('rejected')).toEqual([]);
  expect(driver.values).toHaveLength(3001);
});

test("a key's map of a thousand entries agrees with a Map, as they are set, deleted and expire", async () => {
  const driver = driverOf({
    onLeft({ sets, deletes }, ctx) {
      const map = ctx.map('large', { ttl: '3m' });
      for (const name of sets) map.set(name, ctx.now);
      for (const name of deletes) map.delete(name);
      ctx.emit({ entries: map.entries(), found: [...sets, ...deletes].filter((name) => map.has(name)) });
    },
  });
  const random = new Random(5);
  const model = new Map();
  for (let now = 0; now < 12 * 60_000; now += 60_000) {
    const sets = Array.from({ length: 500 }, () => `n${random.int(1000, 2999)}`);
    const from = random.int(1000, 2600);
    const deletes = Array.from({ length: 400 }, (_, at) => `n${from + at}`);
    for (const [name, setAt] of model) if (setAt + 180_000 <= now) model.delete(name);
    for (const name of sets) model.set(name, now);
    for (const name of deletes) model.delete(name);
    await driver.push('left', at(1, { sets, deletes }));
    expect(driver.values.at(-1)).toEqual({
      entries: [...model].sort(),
      found: sets.filter((name) => model.has(name)),
    });
    await driver.advanceClock('1m');
  }
});
