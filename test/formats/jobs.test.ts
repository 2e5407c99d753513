import { gzipSync } from 'node:zlib';
import { formats, source, tumbling } from 'kinesis-join';
import { testJob } from 'kinesis-join/testing';
import { z } from 'zod';
import { aggregate } from './records.js';

const keyed = (name, options) => source(name, { key: (e) => e.key, time: (e) => e.at, ...options });
const pair = (left, right) => [left.n, right.n];

test('a change feed enriches by true change time, and its deletes remove the row', async () => {
  const users = source('users', { key: (user) => user.id, format: formats.debezium() });
  const job = testJob(
    keyed('clicks')
      .leftJoin(users)
      .latest()
      .apply((_, user) => user?.name ?? 'nobody'),
  );
  const change = (op, name, ts_ms) => ({
    op,
    [op === 'd' ? 'before' : 'after']: { id: 1, name },
    source: { ts_ms },
  });

  await job.push('users', change('u', 'new', 20), change('c', 'old', 10));
  await job.push('clicks', { key: 1, at: 25 });
  await job.push('users', change('d', 'new', 30), 'null');
  await job.push('clicks', { key: 1, at: 35 });

  expect(job.values).toEqual(['new', 'nobody']);
  expect(job.sideOutput('rejected')).toEqual([]);
});

test.each([
  ['a window', (join) => join.window(tumbling('1s'))],
  ['a packed interval', (join) => join.between('-1s', '1s')],
  ['a keyed interval', (join) => join.between('-1s', '1s', { layout: 'keyed' })],
  ['latest', (join) => join.latest()],
  ['as-of', (join) => join.asOf()],
])("id drops a producer's repeats in %s", async (_, matching) => {
  const job = testJob(matching(keyed('left', { id: (e) => e.n }).join(keyed('right'))).apply(pair));
  const event = (n) => ({ key: 'k', at: 5, n });
  await job.push('right', event('r'));
  await job.push('left', event('a'), event('a'));
  await job.push('left', event('b'), event('a'));
  await job.finish();
  expect(job.values).toEqual([
    ['a', 'r'],
    ['b', 'r'],
  ]);
});

test("a schema's output reaches apply with its types", async () => {
  const schema = z
    .object({ key: z.string(), at: z.coerce.date(), n: z.coerce.number() })
    .refine(async ({ n }) => n > 0);
  const join = keyed('left', { schema }).join(keyed('right')).window(tumbling('1d'));
  const job = testJob(join.apply((left, right) => [left.at.getUTCHours(), left.n + right.n]));
  await job.push('left', { key: 'k', at: '1970-01-01T07:00:00Z', n: '2' }, { key: 'k', at: 0, n: '-2' });
  await job.push('right', { key: 'k', at: 0, n: 3 });
  await job.finish();
  expect(job.values).toEqual([[7, 5]]);
  expect(job.sideOutput('rejected')).toMatchObject([
    { source: 'left', stage: 'decode', reason: expect.stringMatching(/^schema/) },
  ]);
});

test('keys past 2^53 stay distinct and reach the output unchanged', async () => {
  const job = testJob(
    keyed('left')
      .join(keyed('right'))
      .between(0, 0)
      .apply((left) => left.key),
  );
  await job.push('left', { key: 9007199254740992n, at: 0 }, { key: 9007199254740993n, at: 0 });
  await job.push('right', { key: '9007199254740993', at: 0 });
  expect(job.results).toMatchObject([{ key: '9007199254740993', value: 9007199254740993n }]);
});

test('every event of a packed record joins, and its one bad value is kept alone', async () => {
  const job = testJob(keyed('left').join(keyed('right')).between(0, 0).apply(pair));
  const event = (n) => JSON.stringify({ key: 'k', at: 0, n });
  await job.push('right', { key: 'k', at: 0, n: 'r' });
  await job.push('left', aggregate(gzipSync(event(1) + event(2)), 'oops', event(3)));
  expect(job.values).toEqual([
    [1, 'r'],
    [2, 'r'],
    [3, 'r'],
  ]);
  expect(job.sideOutput('rejected')).toMatchObject([{ index: 2, text: 'oops', data: btoa('oops') }]);
});

test("one job's results feed another at their own times, once each", async () => {
  const upstream = keyed('orders')
    .join(keyed('payments'))
    .between(0, '1h')
    .apply((order) => order);
  const first = testJob(upstream);
  await first.push('orders', { key: 'k', at: 0, n: 'order' });
  await first.push('payments', { key: 'k', at: 50 });

  const paid = upstream.asSource('paid', { key: (order) => order.key });
  const second = testJob(paid.join(keyed('shipments')).between(0, 10).apply(pair));
  await second.push('paid', ...first.results, ...first.results);
  await second.push('shipments', { key: 'k', at: 5, n: 'too early' }, { key: 'k', at: 55, n: 'shipment' });
  expect(second.values).toEqual([['order', 'shipment']]);
});
