/** @jest-environment <rootDir>/test/support/environment.js */
import fc from 'fast-check';
import { testJob } from 'kinesis-join/testing';
import { jobOf, linesOf, sources } from '../support/jobs.js';
import { expectedOf } from '../support/oracle.js';

const SETTINGS = { seed: Number(process.env.SEED ?? 20240305), numRuns: Number(process.env.RUNS ?? 36) };
const TYPES = ['inner', 'left', 'right', 'full'];

const int = (min, max) => fc.integer({ min, max });
const key = fc.constantFrom(
  'a',
  'a',
  'a',
  'a',
  1,
  '1',
  '01',
  '__proto__',
  ['a', 1],
  '["a","1"]',
  '\u0000',
  null,
  '',
);
const batch = fc.record({
  side: fc.constantFrom('left', 'right'),
  events: fc.array(fc.record({ key, ahead: int(-8, 14), deleted: fc.constantFrom(false, false, true) }), {
    minLength: 1,
    maxLength: 4,
  }),
});
const step = fc.oneof(
  { arbitrary: batch, weight: 4 },
  fc.record({ watermark: int(0, 9) }),
  fc.record({ clock: int(0, 6) }),
);
const script = fc.array(step, { minLength: 4, maxLength: 30, size: 'max' });

/** Plays steps on a job. Times start below zero and hover around the watermark. Returns the events as they arrived. */
async function play(driver, steps) {
  const arrived = [];
  let [base, w, now] = [-25, -Infinity, 0];
  for (const step of steps) {
    if ('watermark' in step) await driver.advanceWatermark((w = base += step.watermark));
    else if ('clock' in step) await driver.advanceClock(((now += step.clock), step.clock));
    else {
      const events = step.events.map(({ key, ahead, deleted }, at) => ({
        name: `e${arrived.length + at}`,
        key,
        t: base + ahead,
        deleted,
      }));
      arrived.push(...events.map((event) => ({ ...event, side: step.side, w, now })));
      await driver.push(step.side, ...events);
    }
  }
  await driver.finish();
  return arrived;
}

function agreesWithOracle(specs) {
  const property = fc.asyncProperty(specs, script, async (spec, steps) => {
    const driver = testJob(jobOf(spec));
    const expected = expectedOf(spec, await play(driver, steps));
    expect(linesOf(driver.results)).toEqual(expected.lines);
    expect(
      driver
        .sideOutput('late')
        .map(({ value }) => value.name)
        .sort(),
    ).toEqual(expected.late);
    expect(driver.sideOutput('rejected')).toEqual([]);
    expect(new Set(driver.results.map(({ id }) => id)).size).toBe(driver.results.length);
  });
  return fc.assert(property, SETTINGS);
}

const aligned = fc.record({ size: int(1, 9), slide: int(1, 6), shift: int(-8, 8) });
const WINDOWS = {
  tumbling: aligned.map(({ size, shift }) => ({ size, offset: shift % size })),
  sliding: aligned.map(({ size, slide, shift }) => ({ size, slide, offset: shift % slide })),
  session: fc.record({ gap: int(1, 6) }),
};

describe.each(Object.keys(WINDOWS))('%s windows', (kind) => {
  test.each([...TYPES, 'coGroup'])('%s', (type) =>
    agreesWithOracle(WINDOWS[kind].map((window) => ({ kind, type, ...window }))),
  );

  test('inner, with allowed lateness', () =>
    agreesWithOracle(
      fc
        .tuple(WINDOWS[kind], int(1, 8))
        .map(([window, allowedLateness]) => ({ kind, type: 'inner', allowedLateness, ...window })),
    ));
});

describe.each(['packed', 'keyed'])('interval join on %s state', (layout) => {
  const bounds = fc.record({
    lower: int(-9, 6),
    width: int(0, 9),
    lowerExclusive: fc.boolean(),
    upperExclusive: fc.boolean(),
  });
  test.each(TYPES)('%s', (type) =>
    agreesWithOracle(
      bounds.map((bound) => ({ kind: 'interval', type, layout, ...bound, upper: bound.lower + bound.width })),
    ),
  );
});

describe.each(['inner', 'left'])('%s table joins', (type) => {
  test('as-of', () =>
    agreesWithOracle(
      fc
        .option(int(0, 12), { nil: undefined, freq: 2 })
        .map((tolerance) => ({ kind: 'asOf', type, tolerance })),
    ));
  test('as-of, expiring rows', () =>
    agreesWithOracle(int(0, 12).map((tolerance) => ({ kind: 'asOf', type, tolerance, expireRows: true }))));
  test('latest', () => agreesWithOracle(fc.constant({ kind: 'latest', type })));
  test('latest, waiting', () => agreesWithOracle(int(1, 12).map((wait) => ({ kind: 'latest', type, wait }))));
});

test('a left interval join written with process() agrees with the oracle', () => {
  const spec = { kind: 'interval', type: 'left', lower: -3, upper: 0 };
  const [left, right] = sources();
  const isTaken = (ctx) => ctx.time > ctx.watermark;
  const job = left.connect(right).process({
    onLeft(event, ctx) {
      if (!isTaken(ctx)) return;
      ctx.map('lefts').set(event.name, event.t);
      ctx.timers.setEventTime(event.t);
    },
    onRight: (event, ctx) => void (isTaken(ctx) && ctx.list('rights').add(event)),
    onTimer({ time }, ctx) {
      for (const [name] of ctx
        .map('lefts')
        .entries()
        .filter(([, t]) => t === time)) {
        const partners = ctx
          .list('rights')
          .get()
          .filter(({ t }) => t >= time - 3 && t <= time);
        for (const partner of partners.length > 0 ? partners : [{ name: '-' }])
          ctx.emit(`${name} ${partner.name}`);
        ctx.map('lefts').delete(name);
      }
    },
  });
  const property = fc.asyncProperty(script, async (steps) => {
    const driver = testJob(job);
    const arrived = await play(driver, steps);
    const keyed = arrived.filter(({ key }) => key !== null && key !== '');
    expect(linesOf(driver.results)).toEqual(expectedOf(spec, keyed).lines);
    expect(driver.sideOutput('rejected')).toHaveLength(arrived.length - keyed.length);
  });
  return fc.assert(property, SETTINGS);
});

test('a broadcast read by key agrees with the oracle of latest()', () => {
  const [events, rules] = sources();
  const job = events.withBroadcast(rules).process({
    onLeft: ({ name, key }, ctx) => ctx.emit(`${name} ${ctx.broadcast.get(key)?.name ?? '-'}`),
  });
  const property = fc.asyncProperty(script, async (steps) => {
    const driver = testJob(job);
    const keyed = (await play(driver, steps)).filter(({ key }) => key !== null && key !== '');
    expect(linesOf(driver.results)).toEqual(expectedOf({ kind: 'latest', type: 'left' }, keyed).lines);
  });
  return fc.assert(property, SETTINGS);
});

test('value, map and list state behave as plain objects do, through paging, expiry and failed calls', () => {
  const operation = fc.record({
    op: fc.constantFrom(
      'set',
      'set',
      'set',
      'delete',
      'add',
      'add',
      'clearMap',
      'clearList',
      'value',
      'tick',
    ),
    name: int(0, 12).map(String),
    size: fc.constantFrom(1, 10, 3000, 9000, 20_000),
    ttl: fc.option(int(1, 5), { nil: undefined, freq: 2 }),
    fails: fc.constantFrom(false, false, false, true),
  });
  const [left, right] = sources({ time: undefined });
  const job = left.connect(right).process({
    onLeft({ op, name, size, ttl, fails }, ctx) {
      const [map, list, value] = [ctx.map('m', { ttl }), ctx.list('m', { ttl }), ctx.value('m', { ttl })];
      const text = name.padEnd(size, '.');
      ({
        set: () => map.set(name, text),
        delete: () => map.delete(name),
        add: () => list.add(text),
        value: () => value.set(text),
        clearMap: () => map.clear(),
        clearList: () => list.clear(),
      })[op]();
      if (fails) throw new Error('no');
    },
    onRight: (_, ctx) =>
      ctx.emit([Object.fromEntries(ctx.map('m')), ctx.list('m').get(), ctx.value('m').get() ?? null]),
  });
  const property = fc.asyncProperty(
    fc.array(operation, { maxLength: 40, size: 'max' }),
    async (operations) => {
      const driver = testJob(job);
      let [map, list, value, now] = [{}, [], undefined, 0];
      const isLive = (held) => held?.until > now;
      for (const operation of operations) {
        const { op, name, size, ttl, fails } = operation;
        const held = { text: name.padEnd(size, '.'), until: now + (ttl ?? Infinity) };
        if (op === 'tick') await driver.advanceClock((now++, 1));
        else await driver.push('left', { ...operation, key: 'k' });
        if (!fails) {
          if (op === 'set' || op === 'delete') map[name] = op === 'set' ? held : undefined;
          if (op === 'add') list.push(held);
          if (op === 'value') value = held;
          if (op === 'clearMap') map = {};
          if (op === 'clearList') list = [];
        }
        await driver.push('right', { key: 'k' });
        expect(driver.results.pop().value).toEqual([
          Object.fromEntries(
            Object.entries(map).flatMap(([name, entry]) => (isLive(entry) ? [[name, entry.text]] : [])),
          ),
          list.filter(isLive).map(({ text }) => text),
          isLive(value) ? value.text : null,
        ]);
      }
    },
  );
  return fc.assert(property, { ...SETTINGS, numRuns: SETTINGS.numRuns / 3 });
});
