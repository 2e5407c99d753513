/** @jest-environment <rootDir>/test/support/environment.js */
import { source, table } from 'kinesis-join';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { fold } from '../tables/fold.js';
import { load } from './commands.js';
import { simulateTables } from './table-seeds.js';
import { deployed } from './traffic.js';

const ROWS = { key: (row) => row.id, deleted: (row) => row.deleted === true };
const [orders, customers, lines] = ['orders', 'customers', 'lines'].map((name) => table(name, ROWS));
const named = orders
  .leftJoin(customers, { on: (order) => order.customer })
  .apply((_, customer) => customer?.name ?? 'nobody');
const view = named
  .leftJoin(lines.groupBy((line) => line.order))
  .apply((name, own) => `${name} ${own?.map(({ item }) => item) ?? 'nothing'}`);

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const byId = (count, value) => Object.fromEntries(times(count, (id) => [id, value(id)]));
const rowsFor = (count) => ({
  orders: times(count, (id) => ({ id, customer: id % 20 })),
  customers: times(20, (id) => ({ id, name: `name${id}` })),
  lines: times(count, (id) => ({ id, order: id, item: `item${id}` })),
});
const joined = (id) => `name${id % 20} item${id}`;

/** A hundred rows to a record. */
function putAll(job, input, rows) {
  for (let at = 0; at < rows.length; at += 100) {
    const text = rows.slice(at, at + 100).map((row) => JSON.stringify(row));
    job.put(input, text.join('\n'), { partitionKey: String(at) });
  }
}

/** The streams have their backlog before the job starts, and the last two are slow to be read. */
async function startOnBacklog(definition, groups, afterwards = () => {}) {
  const { world, job } = deployed(definition, { groups });
  for (const [input, rows] of Object.entries(rowsFor(60))) putAll(job, input, rows);
  for (const input of ['customers', 'lines']) job.pause(input);
  await world.run(3 * MINUTE);
  afterwards(job);
  await world.run(SECOND);
  job.resume();
  await world.run(3 * MINUTE);
  return job;
}

test.each([2, 3])('a random job gives the SQL join under faults: seed %i', async (seed) => {
  const { job } = await simulateTables(seed);
  expect(job.results.length).toBeGreaterThan(0);
});

describe.each([1, 3])('with %i groups', (groups) => {
  test("at the start, no row is padded that a table's backlog is about to fill", async () => {
    const job = await startOnBacklog(view, groups);
    expect(job.results.map(({ value }) => value).sort()).toEqual(times(60, joined).sort());
  });

  test('load fills each table, and loses to live changes whichever comes first', async () => {
    const { world, job } = deployed(view, { groups });
    const rows = rowsFor(40);
    job.put('customers', { id: 0, name: 'before' });
    job.put('orders', { id: 1, deleted: true });
    await world.run(MINUTE);
    const loads = Object.entries(rows).map(([input, own]) => load(job, input, own));
    job.put('lines', { id: 2, order: 3, item: 'moved' });
    await world.finish(Promise.all(loads));
    job.put('customers', { id: 4, name: 'after' });
    await world.run(2 * MINUTE);
    const expected = { ...byId(40, joined), 2: 'name2 nothing', 3: 'name3 moved,item3' };
    for (const id of [0, 20]) expected[id] = `before item${id}`;
    for (const id of [4, 24]) expected[id] = `after item${id}`;
    delete expected[1];
    expect(fold(job.results)).toEqual(expected);

    const sent = job.results.length;
    await world.finish(load(job, 'orders', rows.orders));
    await world.run(MINUTE);
    expect(job.results).toHaveLength(sent);
  });
});

describe.each([1, 3])('a stream that looks rows up in a joined table, with %i groups', (groups) => {
  const lookups = source('scans', { key: (scan) => scan.id })
    .leftJoin(view)
    .latest()
    .apply((_, row) => row);
  const scan = (job) =>
    putAll(
      job,
      'scans',
      times(60, (id) => ({ id })),
    );

  test('waits at the start until the backlog has been joined', async () => {
    const job = await startOnBacklog(lookups, groups, scan);
    expect(fold(job.results)).toEqual(byId(60, joined));
  });

  test('sees a change that came minutes before, when both are in a backlog', async () => {
    const job = await startOnBacklog(lookups, groups);
    const { world } = job;
    job.pause('customers');
    for (const round of ['first', 'second']) {
      putAll(
        job,
        'customers',
        times(20, (id) => ({ id, name: round })),
      );
      await world.run(3 * MINUTE);
      scan(job);
      await world.run(3 * MINUTE);
    }
    job.resume();
    await world.run(2 * MINUTE);
    const seen = job.results.toSorted((a, b) => a.time - b.time).map(({ value }) => value.split(' ')[0]);
    expect(seen).toEqual(times(120, (at) => (at < 60 ? 'first' : 'second')));
  });
});

test('tables far larger than memory', async () => {
  const cacheBytes = 30_000;
  const { world, job } = deployed(view, { cacheBytes });
  const rows = rowsFor(300);
  for (const [input, own] of Object.entries(rows))
    putAll(
      job,
      input,
      own.map((row) => ({ ...row, bulk: world.random.text(1000) })),
    );
  await world.run(3 * MINUTE);
  job.redeploy(job.job);
  putAll(
    job,
    'customers',
    rows.customers.map(({ id }) => ({ id, name: `new${id}` })),
  );
  await world.run(3 * MINUTE);
  expect(fold(job.results)).toEqual(byId(300, (id) => `new${id % 20} item${id}`));
  expect(job.table.bytes).toBeGreaterThan(20 * cacheBytes);
});

test('a changed row with many dependants takes several passes, and status shows what is left', async () => {
  const count = 600;
  // Large rows fill a pass as surely as many do, and are quicker to simulate.
  const bulk = 'x'.repeat(80_000);
  const { world, job } = deployed(
    orders
      .join(customers, { on: (order) => order.customer })
      .apply((_, customer) => customer.name + bulk)
      .map((text) => text.slice(0, 3)),
    { workPerCheck: 20_000 },
  );
  putAll(
    job,
    'orders',
    times(count, (id) => ({ id, customer: 'big' })),
  );
  await world.run(2 * MINUTE);
  job.put('customers', { id: 'big', name: 'Big' });
  const left = [];
  for (let looks = 0; job.output.records.length < count && looks < 3000; looks++) {
    await world.run(50);
    const { steps } = await job.status();
    const backlog = steps.reduce((sum, { backlog }) => sum + backlog, 0);
    if (backlog > 0 && backlog !== left.at(-1)) left.push(backlog);
  }
  expect(left.length).toBeGreaterThan(1);
  expect(left[0]).toBeGreaterThan(count / 2);
  expect(left).toEqual(left.toSorted((a, b) => b - a));
  expect(job.results.map(({ value }) => value)).toEqual(times(count, () => 'Big'));
});
