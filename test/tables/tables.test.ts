/** @jest-environment <rootDir>/test/support/environment.js */
import { formats, source, table } from 'kinesis-join';
import { testJob } from 'kinesis-join/testing';
import { fold } from './fold.js';

const ROWS = { key: (row) => row.id, deleted: (row) => row.deleted === true };
const TIMED = { ...ROWS, time: (row) => row.t };
const byCustomer = { on: (order) => order.customer };
const nameOf = (_, customer) => customer?.name ?? 'nobody';

const named = (type = 'leftJoin', combine = nameOf, options = ROWS) =>
  table('orders', options)[type](table('customers', options), byCustomer).apply(combine);

/** The results of one push, in short. */
async function resultsOf(driver, input, ...events) {
  const sent = driver.results.length;
  await driver.push(input, ...events);
  return driver.results.slice(sent).map(({ key, value, deleted }) => `${key}: ${deleted ? 'gone' : value}`);
}

describe.each(['join', 'leftJoin'])('%s on a foreign key', (type) => {
  const STATES = {
    deleted: { deleted: true },
    absent: {},
    null: { customer: null },
    ann: { customer: 'ann' },
    bob: { customer: 'bob' },
    dangling: { customer: 'eve' },
  };
  const names = Object.keys(STATES);
  const padding = type === 'join' ? 'gone' : 'nobody';

  test.each(names)('from %s to every state and back, with both parents changing at each', async (from) => {
    for (const to of names) {
      const driver = testJob(named(type));
      let [round, shown] = [0, 'gone'];
      const rename = () =>
        resultsOf(driver, 'customers', ...['ann', 'bob'].map((id) => ({ id, name: id + round })));
      const expectShown = (results, state) => {
        const value = { deleted: 'gone', ann: `ann${round}`, bob: `bob${round}` }[state] ?? padding;
        expect({ from, to, results }).toEqual({ from, to, results: value === shown ? [] : [`o: ${value}`] });
        shown = value;
      };
      await rename();
      for (const state of [from, to, from]) {
        expectShown(await resultsOf(driver, 'orders', { id: 'o', ...STATES[state] }), state);
        round++;
        expectShown(await rename(), state);
      }
    }
  });

  test('a parent comes after its children, is deleted, and returns', async () => {
    const driver = testJob(named(type));
    await driver.push('orders', { id: 1, customer: 'ann' }, { id: 2, customer: 'ann' });
    for (const [row, value] of [
      [{ name: 'Ann' }, 'Ann'],
      [{ deleted: true }, padding],
      [{ name: 'Ann' }, 'Ann'],
    ]) {
      const results = await resultsOf(driver, 'customers', { id: 'ann', ...row });
      expect(results.sort()).toEqual([`1: ${value}`, `2: ${value}`]);
    }
  });
});

test('a result has a version, and a delete a null value', async () => {
  const driver = testJob(table('orders', TIMED), { now: 5000 });
  await driver.push('orders', { id: 7, t: 100 });
  await driver.push('orders', { id: 7, t: 200, deleted: true });
  const id = expect.any(String);
  expect(driver.results).toEqual([
    { id, key: '7', time: 100, value: { id: 7, t: 100 }, version: 5000, deleted: false },
    { id, key: '7', time: 200, value: null, version: 5001, deleted: true },
  ]);
});

test('an old change neither replaces nor revives a row, however much later it comes', async () => {
  const driver = testJob(named('leftJoin', nameOf, TIMED));
  await driver.push('customers', { id: 'ann', name: 'new', t: 20 });
  await driver.push('orders', { id: 1, customer: 'ann', t: 1 }, { id: 2, deleted: true, t: 20 });
  await driver.advanceClock('400d');
  await driver.push('customers', { id: 'ann', name: 'old', t: 10 });
  await driver.push('orders', { id: 2, customer: 'ann', t: 10 });
  expect(driver.values).toEqual(['new']);
});

test('keys of several columns join and group', async () => {
  const orders = table('orders', { key: (order) => [order.shop, order.id] });
  const driver = testJob(
    table('lines', { key: (line) => [line.shop, line.order, line.n] })
      .join(orders, { on: (line) => [line.shop, line.order] })
      .apply((line, order) => ({ n: line.n, buyer: order.buyer, shop: line.shop }))
      .groupBy(({ shop, buyer }) => [shop, buyer])
      .map((lines) => lines.map(({ n }) => n)),
  );
  await driver.push('orders', { shop: 'a', id: 1, buyer: 'ann' }, { shop: 'b', id: 1, buyer: 'bob' });
  await driver.push('lines', ...[2, 10, 1].map((n) => ({ shop: 'a', order: 1, n })), {
    shop: 'b',
    order: 1,
    n: 5,
  });
  expect(fold(driver.results)).toEqual({ '["a","ann"]': [1, 10, 2], '["b","bob"]': [5] });
});

test('dates, bigints, null and undefined pass between steps as they are', async () => {
  const driver = testJob(
    table('rows', ROWS)
      .map(({ id }) => [new Date(0), 2n ** 60n, null, undefined][id])
      .groupBy(() => 'all')
      .map((values) => values.map((value) => Object.prototype.toString.call(value).slice(8, -1))),
  );
  await driver.push('rows', ...[0, 1, 2, 3].map((id) => ({ id })));
  expect(driver.values).toEqual([['Date', 'BigInt', 'Null', 'Undefined']]);
});

test('values that are written alike are no change', async () => {
  const driver = testJob(
    table('rows', ROWS).map(({ flag }) => (flag ? { n: 1, gone: undefined } : { n: 1 })),
  );
  await driver.push('rows', { id: 1, flag: false });
  await driver.push('rows', { id: 1, flag: true });
  expect(driver.values).toEqual([{ n: 1 }]);
});

describe('a change feed', () => {
  const FEED = { key: (row) => row.id, format: formats.debezium() };
  const UNCHANGED = '__debezium_unavailable_value';
  let time = 1e12;
  const update = (before, after) => ({ op: before ? 'u' : 'c', before, after, source: { ts_ms: ++time } });

  test("a row whose own key changes leaves its old key, and its parent's changes follow it", async () => {
    const driver = testJob(named('join', nameOf, FEED));
    await driver.push('customers', update(null, { id: 'ann', name: 'Ann' }));
    await driver.push('orders', update(null, { id: 1, customer: 'ann' }));
    const moved = await resultsOf(driver, 'orders', update({ id: 1 }, { id: 2, customer: 'ann' }));
    expect(moved.sort()).toEqual(['1: gone', '2: Ann']);
    expect(await resultsOf(driver, 'customers', update(null, { id: 'ann', name: 'Anne' }))).toEqual([
      '2: Anne',
    ]);
    const renamed = update({ id: 'ann' }, { id: 'anne', name: 'Anne' });
    expect(await resultsOf(driver, 'customers', renamed)).toEqual(['2: gone']);
  });

  test('a column marked unchanged keeps its value', async () => {
    const driver = testJob(table('posts', FEED));
    await driver.push('posts', update(null, { id: 1, likes: 0, body: 'long' }));
    await driver.push('posts', update({ id: 1 }, { id: 1, likes: 1, body: UNCHANGED }));
    expect(fold(driver.results)).toEqual({ 1: { id: 1, likes: 1, body: 'long' } });
  });

  test.each(['0123', '3210', '3012', '0312', '2031', '1302'])(
    'it gets the newest value that was sent, when changes come in the order %s',
    async (order) => {
      const driver = testJob(table('posts', FEED));
      const changes = ['first', 'second', UNCHANGED, UNCHANGED].map((body, likes) =>
        update({ id: 1 }, { id: 1, likes, body }),
      );
      for (const at of order + order) await driver.push('posts', changes[at]);
      expect(fold(driver.results)).toEqual({ 1: { id: 1, likes: 3, body: 'second' } });
    },
  );

  test('when the key changes too, it comes from a whole old row, and is otherwise missed with a warning', async () => {
    const driver = testJob(table('posts', FEED));
    await driver.push('posts', update(null, { id: 1, body: 'long' }));
    await driver.push('posts', update({ id: 1, body: 'long' }, { id: 2, body: UNCHANGED }));
    expect([fold(driver.results), driver.warnings]).toEqual([{ 2: { id: 2, body: 'long' } }, []]);
    await driver.push('posts', update({ id: 2 }, { id: 3, body: UNCHANGED }));
    expect(fold(driver.results)).toEqual({ 3: { id: 3 } });
    expect(driver.warnings).toEqual([expect.stringContaining("the unchanged column 'body'")]);
  });
});

describe("a user's function that throws", () => {
  const check = (row) => {
    if (row.isBad) throw new Error('bad row');
    return row.id;
  };
  const [orders, customers] = [table('orders', ROWS), table('customers', ROWS)];

  test.each([
    ['map', orders.map(check)],
    ['filter', orders.filter(check)],
    ['groupBy', orders.groupBy(check)],
    ['on', orders.leftJoin(customers, { on: check }).apply(nameOf)],
    ['where', orders.leftJoin(orders, { where: check }).apply(nameOf)],
    ['apply', orders.leftJoin(customers, byCustomer).apply(check)],
  ])('in %s removes the row until it next changes, and is reported', async (_, job) => {
    const driver = testJob(job);
    const keys = () => Object.keys(fold(driver.results));
    await driver.push('orders', { id: 1 }, { id: 2 });
    await driver.push('orders', { id: 1, isBad: true });
    expect(keys()).toEqual(['2']);
    expect(driver.sideOutput('rejected')).toMatchObject([
      { source: 'orders', stage: 'step', key: '1', reason: expect.stringContaining('bad row') },
    ]);
    await driver.push('orders', { id: 1 });
    expect(keys()).toEqual(['1', '2']);
  });
});

test('a row that grows too large for the output is deleted and reported, until it shrinks', async () => {
  const driver = testJob(table('rows', ROWS).map(({ size }) => 'x'.repeat(size)));
  for (const size of [1, 2 ** 20, 1]) await driver.push('rows', { id: 1, size });
  expect(driver.values).toEqual(['x', null, 'x']);
  expect(driver.sideOutput('rejected')).toMatchObject([{ key: '1', reason: expect.stringMatching(/limit/) }]);
});

describe.each([
  ['an input', () => table('customers', TIMED), 'customers', (name, t) => ({ id: 'o', name, t })],
  [
    'a join',
    () => named('join', (_, customer) => customer, TIMED),
    'customers',
    (name, t) => ({ id: 'ann', name, t }),
  ],
])('a stream looks rows up in a table that is %s', (kind, rows, input, row) => {
  const scans = source('scans', { key: (scan) => scan.order, time: (scan) => scan.t });
  async function start(job) {
    const driver = testJob(job.apply(nameOf));
    if (kind === 'a join') await driver.push('orders', { id: 'o', customer: 'ann', t: 0 });
    return driver;
  }

  test('latest()', async () => {
    const driver = await start(scans.leftJoin(rows()).latest());
    const changes = [row('Ann', 10), row('Anne', 20), row('old', 15), { ...row('', 30), deleted: true }];
    for (const change of [...changes, row('back', 30)]) {
      await driver.push(input, change);
      await driver.push('scans', { order: 'o', t: 1 });
    }
    expect(driver.values).toEqual(['Ann', 'Anne', 'Anne', 'nobody', 'back']);
  });

  test('latest() with a wait', async () => {
    const driver = await start(scans.leftJoin(rows()).latest({ wait: '1m' }));
    await driver.push('scans', { order: 'o', t: 1 });
    await driver.push(input, row('Ann', 10));
    expect(driver.values).toEqual(['Ann']);
  });

  test('asOf() sees each change of a batch', async () => {
    const driver = await start(scans.leftJoin(rows()).asOf());
    await driver.push(input, row('Ann', 10), row('Anne', 20), { ...row('', 30), deleted: true });
    await driver.push('scans', ...[5, 10, 25, 35].map((t) => ({ order: 'o', t })));
    await driver.finish();
    expect(driver.values).toEqual(['nobody', 'Ann', 'Anne', 'nobody']);
  });
});

test('a mistake throws where it is written', () => {
  const [rows, events] = [table('rows', ROWS), source('events', { key: (event) => event.id })];
  expect(() => table('rows', {})).toThrow("table('rows'): key");
  expect(() => rows.join(events)).toThrow('takes a table(), got a stream');
  expect(() => rows.join(rows.join(rows))).toThrow('still needs apply()');
  expect(() => rows.join(rows, { onn: String })).toThrow('onn');
  expect(() => rows.fullJoin(rows, byCustomer)).toThrow('takes no options');
  expect(() => rows.map(async (row) => row)).toThrow('map()');
  expect(() => events.union(rows)).toThrow('latest() or asOf()');
  expect(() => events.join(rows).between(0, 1)).toThrow('latest() or asOf()');
  expect(() => testJob(rows.join(rows))).toThrow('still needs apply()');
});
