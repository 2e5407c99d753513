import { session, sliding, source, tumbling } from 'kinesis-join';
import { testJob } from 'kinesis-join/testing';
import { eventsAt, sources } from '../support/jobs.js';

const [left, right] = sources();
const key = (event) => event.key;

test.each([
  [() => source('a', { key, maxOutOfOrdre: '5s' }), /unknown option maxOutOfOrdre: '5s'.*maxOutOfOrder/],
  [() => source('a', { key, maxOutOfOrder: '5 secs' }), /maxOutOfOrder must be .* got '5 secs'/],
  [() => source('a', { key, maxOutOfOrder: -1 }), /at least 0 ms, got -1/],
  [() => source('a', { key: 'id' }), /key must be a function, got 'id'/],
  [() => source('a', {}).join(right), /join\(\) needs a key, and the stream from 'a' has none/],
  [() => source('a', { key, timeUnit: 'sec' }), /one of s, ms, us, ns, got 'sec'/],
  [() => source('a', { key, schema: {} }), /Standard Schema/],
  [() => source('a=b', { key }), /got 'a=b'/],
  [() => tumbling(0), /size must be at least 1 ms, got 0/],
  [() => tumbling(1.5), /got 1.5/],
  [() => tumbling('1m', { offset: '1m' }), /offset must be shorter than '1m'/],
  [() => sliding('1d', '1s'), /86400 windows; the limit is 10000/],
  [() => session('-1s'), /gap must be at least 1 ms, got '-1s'/],
  [() => left.join('right'), /join\(\) takes a source\(\) or another stream, got 'right'/],
  [() => left.join(right).window('1m'), /takes tumbling\(\), sliding\(\) or session\(\), got '1m'/],
  [() => left.leftJoin(right).window(tumbling(5), { allowedLateness: '1s' }), /'1s' needs an inner join/],
  [() => left.join(right).between('1s', '-1s'), /lower '1s' is above upper '-1s'/],
  [() => left.join(right).between(0, 1, { layout: 'log' }), /packed, keyed, got 'log'/],
  [() => left.fullJoin(right).latest(), /not fullJoin\(\)/],
  [() => left.join(right).latest({ unmatched: 'late' }), /cannot be 'late'/],
  [() => left.join(right).asOf({ expireRows: true }), /needs a tolerance/],
  [() => left.join(right).asOf().apply(), /must be a function, got undefined/],
  [() => left.connect(right).process({ onleft() {} }), /unknown option onleft/],
  [() => left.connect(right).withBroadcast(right), /an input of its own/],
  [() => testJob(left.join(right)), /must be a join that ends in apply/],
])('a mistake throws where it is written: %s', (mistake, message) => {
  expect(mistake).toThrow(message);
});

async function finished(job, lefts = eventsAt('L', [1]), rights = eventsAt('R', [2])) {
  const driver = testJob(job);
  await driver.push('right', ...rights);
  await driver.push('left', ...lefts);
  await driver.finish();
  return driver;
}

test('apply gets the key, the time and the window', async () => {
  const { results } = await finished(
    left
      .join(right)
      .window(tumbling(5))
      .apply((_l, _r, ctx) => ctx),
  );
  expect(results).toEqual([
    { id: expect.any(String), key: 'k', time: 4, value: { key: 'k', time: 4, window: { start: 0, end: 5 } } },
  ]);
});

test('flatApply emits any number of results, each with its own id', async () => {
  const job = left
    .join(right)
    .between(0, 5)
    .flatApply(function* (l) {
      for (let copy = 0; copy < l.t; copy++) yield l.name;
    });
  const { results, values } = await finished(job, eventsAt('L', [0, 1, 2]));
  expect(values).toEqual(['L1', 'L2', 'L2']);
  expect(new Set(results.map(({ id }) => id)).size).toBe(3);
});

test('coGroup gives each side in time order', async () => {
  const job = left
    .coGroup(right)
    .window(tumbling(10))
    .apply((lefts, rights) => [lefts, rights].map((side) => side.map(({ t }) => t)));
  expect((await finished(job, eventsAt('L', [3, 1, 12, 2]))).values).toEqual([
    [[1, 2, 3], [2]],
    [[12], []],
  ]);
});

test('a source joins with itself', async () => {
  const driver = testJob(
    left
      .leftJoin(left)
      .between(0, 5, { lowerExclusive: true })
      .apply((a, b) => [a.t, b?.t ?? null]),
  );
  await driver.push('left', ...eventsAt('E', [1, 3, 20]), 'not an object');
  await driver.finish();
  expect(driver.values).toEqual([
    [1, 3],
    [3, null],
    [20, null],
  ]);
  expect(driver.sideOutput('rejected')).toHaveLength(1);
});

test('a function that changes a flat row does not change the table', async () => {
  const job = left
    .join(right)
    .latest()
    .apply((_, row) => ++row.t);
  expect((await finished(job, eventsAt('L', [1, 2]))).values).toEqual([3, 3]);
});

test('a function that changes its arguments does not change the stored events', async () => {
  const job = left
    .join(right)
    .latest()
    .apply((event, row) => Object.assign(row, { seen: [...(row.seen ?? []), event.t] }).seen);
  expect((await finished(job, eventsAt('L', [1, 2]))).values).toEqual([[1], [2]]);
});

describe.each([
  ['a window', (join) => join.window(tumbling(10))],
  ['a packed interval', (join) => join.between(-5, 5)],
  ['a keyed interval', (join) => join.between(-5, 5, { layout: 'keyed' })],
  ['latest', (join) => join.latest()],
  ['as-of', (join) => join.asOf()],
])('in %s', (_, matches) => {
  test.each([
    ['throws', () => JSON.parse('{'), /apply failed: .*JSON/],
    ['is async', async () => 1, /returned a promise, but it must be synchronous/],
    ['returns too much', () => 'x'.repeat(1 << 20), /the limit is 1048576/],
  ])('an apply that %s rejects that match alone', async (_, fail, reason) => {
    const driver = await finished(
      matches(left.join(right)).apply((l) => (l.t === 4 ? fail() : l.t)),
      eventsAt('L', [3, 4, 5]),
    );
    expect(driver.values).toEqual([3, 5]);
    expect(driver.sideOutput('rejected')).toEqual([
      expect.objectContaining({
        source: 'left',
        stage: 'apply',
        reason: expect.stringMatching(reason),
        text: '{"name":"L4","key":"k","t":4}',
      }),
    ]);
  });
});

test('unmatched events go to their side output, with or without padding', async () => {
  const lefts = [...eventsAt('L', [3]), ...eventsAt('L', [4], 'other'), ...eventsAt('L', [5], null)];
  for (const [join, values] of [
    [left.join(right), [3]],
    [left.leftJoin(right), [3, 4, 5]],
  ]) {
    for (const matches of [join.latest({ unmatched: 'misses' }), join.asOf({ unmatched: 'misses' })]) {
      const driver = await finished(
        matches.apply(({ t }) => t),
        lefts,
      );
      expect(driver.values.sort()).toEqual(values);
      expect(
        driver
          .sideOutput('misses')
          .map(({ value }) => value.t)
          .sort(),
      ).toEqual([4, 5]);
    }
  }
});

test('the driver names an input that the job lacks, and refuses to turn time back', async () => {
  const driver = testJob(
    left
      .join(right)
      .latest()
      .apply(() => 1),
  );
  await expect(driver.push('lfet', {})).rejects.toThrow("no input 'lfet'. Its inputs are left, right");
  await driver.advanceWatermark(5);
  await expect(driver.advanceWatermark(4)).rejects.toThrow('cannot go back to 4');
});

test('the driver shows warnings', async () => {
  const [left, right] = sources();
  const driver = testJob(
    left
      .join(right)
      .latest()
      .apply(() => 1),
  );
  await driver.push('left', { id: 'k', t: 1 }, { id: 'k', t: 2 });
  expect(driver.warnings).toEqual([expect.stringMatching(/Fields found: "id", "t"/)]);
});

test('events of one key and millisecond get different ids, whatever records they come in', async () => {
  const driver = testJob(
    left
      .leftJoin(right)
      .latest()
      .apply(() => 1),
  );
  await driver.push('left', ...Array(300).fill(Buffer.from('{"key":"k","t":1}'.repeat(20))));
  expect(new Set(driver.results.map(({ id }) => id)).size).toBe(6000);
});

describe('slips in apply', () => {
  const pairs = left.join(right).between(0, 10);

  test('an async function is refused where it is written', () => {
    expect(() => pairs.apply(async () => 1)).toThrow(/apply.*async.*mapAsync/s);
  });

  test('a Map and a Set keep their contents, and a promise is rejected', async () => {
    const kept = await finished(pairs.apply(() => ({ map: new Map([['a', 1]]), set: new Set([2]) })));
    expect(kept.values).toEqual([{ map: { a: 1 }, set: [2] }]);

    const promised = await finished(pairs.apply(() => ({ price: Promise.resolve(1) })));
    expect(promised.values).toEqual([]);
    expect(await promised.sideOutput('rejected')).toMatchObject([
      { reason: expect.stringContaining('the field "price" holds a promise') },
    ]);
  });

  test('returning nothing gives null, and a hint of flatApply', async () => {
    const { values, warnings } = await finished(pairs.apply(() => {}));
    expect(values).toEqual([null]);
    expect(warnings).toEqual([expect.stringContaining('return [] from flatApply()')]);
  });
});
