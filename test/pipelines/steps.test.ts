/** @jest-environment <rootDir>/test/support/environment.js */
import { session, source, table, tumbling } from 'kinesis-join';
import { testJob } from 'kinesis-join/testing';

const HOUR = 3_600_000;
const key = (event) => event.key;
const time = (event) => event.t;
const [events, others, rows] = ['events', 'others', 'rows'].map((name) => source(name, { key, time }));
const keyless = source('keyless', { time });
const counted = (stream, windows = tumbling(10)) => stream.window(windows).apply(({ length }) => length);

describe('days in a time zone', () => {
  test.each([
    ['an ordinary day', 'Europe/Paris', '2024-01-15T00:00+01:00', 24],
    ['the clocks go forward', 'Europe/Paris', '2024-03-31T00:00+01:00', 23],
    ['the clocks go back', 'America/New_York', '2024-11-03T00:00-04:00', 25],
    ['half an hour off the hour', 'Asia/Kolkata', '2024-06-01T00:00+05:30', 24],
    ['half an hour off, and the clocks go back', 'Australia/Adelaide', '2024-04-07T00:00+10:30', 25],
    ['the clocks move by half an hour', 'Australia/Lord_Howe', '2024-10-06T00:00+10:30', 23.5],
    ['midnight is skipped', 'America/Sao_Paulo', '2018-11-04T01:00-02:00', 23],
    ['midnight comes twice', 'America/Havana', '2023-11-05T00:00-04:00', 25],
    ['the day before was skipped', 'Pacific/Apia', '2011-12-31T00:00+14:00', 24],
    ['it starts at 06:00', 'Europe/Paris', '2024-03-30T06:00+01:00', 23, '6h'],
  ])('%s', async (_, timeZone, first, hours, offset = undefined) => {
    const start = Date.parse(first);
    const end = start + hours * HOUR;
    const driver = testJob(
      events
        .window(tumbling('1d', { timeZone, offset }))
        .apply((inside, { window }) => ({ ...window, times: inside.map(time) })),
    );
    await driver.push('events', ...[end, start, start - 1, end - 1].map((t) => ({ key: 'k', t })));
    await driver.advanceWatermark(end - 2);
    expect(driver.values).toMatchObject([{ end: start, times: [start - 1] }]);
    await driver.advanceWatermark(end - 1);
    expect(driver.results.slice(1)).toMatchObject([
      { time: end - 1, value: { start, end, times: [start, end - 1] } },
    ]);
    await driver.finish();
    expect(driver.values.slice(2)).toMatchObject([{ start: end, times: [end] }]);
  });
});

describe("one step's results are not late for the next", () => {
  const at = (t, key = 'k') => ({ key, t });

  test.each([
    ['an anti join', events.antiJoin(others).between(0, 50)],
    ['a padded event', events.leftJoin(others).between(0, 50).apply(time)],
    ['a session', counted(events, session(5))],
    ['a window of the same size', counted(events)],
  ])('%s, while the watermark creeps', async (_, first) => {
    const driver = testJob(counted(first.keyBy(() => 'all')));
    await driver.push('events', at(5));
    for (let watermark = 0; watermark < 60; watermark++) await driver.advanceWatermark(watermark);
    expect(driver.sideOutput('late')).toEqual([]);
    expect(driver.results).toMatchObject([{ key: 'all', time: 9, value: 1 }]);
  });

  test('a semi join whose partner comes long after', async () => {
    const driver = testJob(counted(events.semiJoin(others).between(0, 50)));
    await driver.push('events', at(5));
    await driver.advanceWatermark(54);
    await driver.push('others', at(55));
    await driver.advanceWatermark(59);
    expect(driver.results).toMatchObject([{ time: 9, value: 1 }]);
  });

  test('events of many keys whose waits end at one moment', async () => {
    const driver = testJob(counted(events.antiJoin(rows).latest({ wait: '1m' })));
    for (let t = 5; t < 100; t += 10) {
      await driver.push('events', at(t, `key ${t}`));
      await driver.advanceWatermark(t + 5);
    }
    await driver.advanceClock('1m');
    expect(driver.sideOutput('late')).toEqual([]);
    expect(driver.values).toEqual(Array(10).fill(1));
  });

  test('time moves on as soon as a wait is over', async () => {
    const driver = testJob(counted(events.semiJoin(rows).latest({ wait: '1h' })));
    await driver.push('events', at(5));
    await driver.advanceWatermark(20);
    await driver.push('rows', at(0));
    await driver.advanceWatermark(21);
    expect(driver.values).toEqual([1]);
  });

  test('a processing-time timer, when event time is ahead of the clock', async () => {
    const timed = events.process({
      onEvent: (_, ctx) => ctx.timers.setProcessingTime(ctx.now + 5),
      onTimer: (_, ctx) => ctx.emit(ctx.time),
    });
    const driver = testJob(timed.window(tumbling(10)).apply((times) => times));
    await driver.push('events', at(1000));
    await driver.advanceWatermark(1000);
    await driver.advanceClock(5);
    await driver.finish();
    expect(driver.sideOutput('late')).toEqual([]);
    expect(driver.results).toMatchObject([{ time: 1009, value: [5] }]);
  });

  test('but an event that was late on arrival is late at the first step that goes by time', async () => {
    const driver = testJob(counted(events.antiJoin(rows).latest()));
    await driver.advanceWatermark(20);
    await driver.push('events', at(5));
    expect(driver.sideOutput('late')).toMatchObject([{ source: 'events', time: 5 }]);
  });
});

describe("a producer's repeat is dropped, although its arrival gives it another time", () => {
  const sent = source('sent', { key, id: (event) => event.id });

  test.each([
    ['map', sent.map(({ id }) => id), 1],
    ['flatMap', sent.flatMap(({ id }) => [id, id]), 2],
    ['union', sent.union(sent), 2],
  ])('after %s', async (_, job, count) => {
    const driver = testJob(job);
    await driver.push('sent', { key: 'k', id: 1 });
    await driver.advanceClock('1s');
    await driver.push('sent', { key: 'k', id: 1 });
    expect(driver.results).toHaveLength(count);
  });
});

test('a function that throws rejects its event alone, and names the step', async () => {
  const driver = testJob(counted(events.map(({ size }) => size.toFixed())));
  await driver.push('events', { key: 'k', t: 1, size: 1 }, { key: 'k', t: 2 });
  await driver.finish();
  expect(driver.values).toEqual([1]);
  expect(driver.sideOutput('rejected')).toMatchObject([
    { source: 'events', stage: 'step', step: 'source(events).map', time: 2 },
  ]);
});

test('a branch that changes its event does not change what another sees', async () => {
  const spoilt = events.filter((event) => (event.t = 0) === 0).map(time);
  const driver = testJob(spoilt.union(events.map(time)));
  await driver.push('events', { key: 'k', t: 7 });
  expect(driver.values).toContain(7);
  expect(driver.values).toHaveLength(2);
});

test('dates and bigints pass from step to step as they are', async () => {
  const driver = testJob(
    events
      .map(({ t }) => ({ at: new Date(t), big: 2n ** 70n }))
      .window(tumbling(10))
      .apply(([first]) => first)
      .map(({ at, big }) => [at.getTime(), typeof big]),
  );
  await driver.push('events', { key: 'k', t: 7 });
  await driver.finish();
  expect(driver.values).toEqual([[7, 'bigint']]);
});

test.each([
  [
    () => keyless.window(tumbling(5)),
    /window\(\) needs a key, and the stream from 'keyless' has none.*keyBy/,
  ],
  [() => keyless.map(time).process({ onEvent() {} }), /process\(\) needs a key/],
  [() => events.union(keyless).window(tumbling(5)), /needs a key, and the stream from 'keyless' has none/],
  [() => events.join(keyless, { on: key }), /join\(\) needs a key, and the stream from 'keyless'/],
  [() => events.join(others).apply(time), /still needs a rule: window\(\), between\(\), latest\(\) or asOf/],
  [() => events.antiJoin(others).apply(time), /still needs a rule/],
  [() => events.join(others).map(time), /still needs a rule/],
  [() => events.join(others).latest().filter(time), /still needs apply\(\) or flatApply\(\)/],
  [() => events.window(tumbling(5)).map(time), /still needs apply\(\) or flatApply\(\)/],
  [() => events.connect(others).keyBy(key), /still needs process\(\)/],
  [() => events.antiJoin(others).latest().apply(time), /apply\(\) follows a rule or a window.*map\(\)/],
  [() => events.union(events.join(others).latest()), /got one that still needs apply\(\) or flatApply\(\)/],
  [() => events.union(table('t', { key })), /a table can only be read by latest\(\) or asOf\(\)/],
  [() => events.semiJoin(table('t', { key })).between(0, 1), /a table can only be read by latest/],
  [() => events.map(async () => 1), /must be synchronous. To call a service, use mapAsync\(\)/],
  [() => events.join(others, { on: async () => 1 }), /join\(\): on got an async function/],
  [() => events.join(others, { were: time }), /unknown option were.*on, where/],
  [() => events.coGroup(others, { where: time }), /unknown option where/],
  [() => events.process({ onLeft() {} }), /unknown option onLeft.*onEvent/],
  [
    () => events.mapAsync(time, { concurrency: 0 }),
    /concurrency must be a whole number from 1 to 1000, got 0/,
  ],
  [() => events.mapAsync(time, { timeout: '1m' }), /timeout must be .* got '1m'/],
  [() => tumbling('1d', { timeZone: 'Paris' }), /a zone such as 'Europe\/Paris', got 'Paris'/],
  [() => tumbling('1h', { timeZone: 'UTC' }), /size must be whole days, got '1h'/],
  [() => testJob(events), /got the source 'events' alone/],
])('a senseless chain throws where it is written: %s', (mistake, message) => {
  expect(mistake).toThrow(message);
});
