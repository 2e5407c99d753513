import fc from 'fast-check';
import { randomUUID } from 'node:crypto';
import { formats, session, sliding, source, tumbling } from 'kinesis-join';
import { replay } from '../../src/local/replay.js';
import { scratch } from './scratch.js';

const files = scratch();
let written = 0;

/** `inputs` maps each name to its rows, in the order of the flags. */
async function run(job, inputs, options = {}) {
  const [results, sideOutputs, records] = [[], {}, []];
  const report = await replay(job.plan, {
    inputs: Object.entries(inputs).map(([name, rows]) => ({
      name,
      file: files.write(`${written++}.jsonl`, rows),
    })),
    onResults: (lines) => void results.push(...lines.map((line) => JSON.parse(line))),
    onSideOutput: (name, lines) => void (sideOutputs[name] = lines.map((line) => JSON.parse(line))),
    onRecord: (record) => records.push(record),
    ...options,
  });
  return { results, values: results.map(({ value }) => value), sideOutputs, records, report };
}

const timed = (name, options = {}) => source(name, { key: (e) => e.k, time: (e) => e.t, ...options });
const at = (...times) => times.map((t) => ({ k: 'a', t }));
const times = (left, right) => [left?.t ?? null, right?.t ?? null];
const stamps = ({ records }) =>
  records.map(({ from, watermark, arrival }) => [from.input, watermark, arrival]);

describe('order and time', () => {
  const near = (left, right) => left.join(right).between(0, 0).apply(times);

  test('files are interleaved by time, and a file holds the watermark only while it has rows', async () => {
    const outcome = await run(near(timed('l', { maxOutOfOrder: 2 }), timed('r')), {
      r: at(10, 20),
      l: at(10, 30, 25, 40),
    });
    expect(stamps(outcome)).toEqual([
      ['r', -Infinity, 10],
      ['l', -Infinity, 10],
      ['r', 7, 20],
      ['l', 7, 30],
      ['l', 27, 30],
      ['l', 27, 40],
    ]);
    expect(outcome.sideOutputs.late).toMatchObject([{ source: 'l', key: 'a', time: 25, watermark: 27 }]);
    expect(outcome.report).toMatchObject({ events: 6, results: 1, late: 1, rejected: 0 });
  });

  test('files go in turn if a source has no time, which is then the clock', async () => {
    const job = timed('l')
      .leftJoin(source('r', { key: (e) => e.k }))
      .latest()
      .apply(times);
    expect((await run(job, { r: at(99), l: at(1, 2) })).values).toEqual([
      [1, 99],
      [2, 99],
    ]);
    const rowsLast = await run(job, { l: at(1, 2), r: at(0) });
    expect(rowsLast.values).toEqual([
      [1, null],
      [2, null],
    ]);
    expect(rowsLast.records.at(-1).arrival).toBe(2);
  });

  test('a time in the future moves nothing', async () => {
    const outcome = await run(near(timed('l'), timed('r')), { l: at(1, Date.now() + 1e9, 2), r: at(2) });
    expect(outcome.values).toEqual([[2, 2]]);
    expect(outcome.report.late).toBe(0);
  });

  test("a wait runs on the replay's clock", async () => {
    const job = timed('l').leftJoin(timed('r')).latest({ wait: 10 }).apply(times);
    const l = [
      { k: 'soon', t: 0 },
      { k: 'slow', t: 1 },
    ];
    const r = [
      { k: 'soon', t: 5 },
      { k: 'slow', t: 50 },
    ];
    expect((await run(job, { l, r })).values).toEqual([
      [0, 5],
      [1, null],
    ]);
  });

  test('a rule applies to just the events after it', async () => {
    const job = timed('l')
      .withBroadcast(timed('rules'))
      .process({ onLeft: (event, ctx) => ctx.emit([event.t, ctx.broadcast.get('a')?.t ?? null]) });
    const l = [1, 3, 4, 7].map((t) => ({ k: `key${t}`, t }));
    const { values } = await run(job, { l, rules: at(2, 5, 6) }, { shards: 3 });
    expect(values).toEqual([
      [1, null],
      [3, 2],
      [4, 2],
      [7, 6],
    ]);
  });
});

describe('results do not depend on shards or rounds', () => {
  // Disorder goes past maxOutOfOrder, so some events are late.
  const rows = (seed) =>
    fc
      .sample(fc.record({ k: fc.constantFrom('a', 'b', 'c', 'e', null), lag: fc.nat(14) }), {
        seed,
        numRuns: 20,
      })
      .map(({ k, lag }, n) => ({ k, t: 3 * n - lag, n }));
  const [l, r] = [timed('l', { maxOutOfOrder: 4 }), timed('r', { maxOutOfOrder: 2 })];
  const numbers = (left, right) => [left?.n, right?.n];
  const remember = (event, ctx) => {
    for (const kind of ['event', 'processing']) ctx.list(kind).add(event.n);
    ctx.timers.setEventTime(event.t + 9);
    ctx.timers.setProcessingTime(ctx.now + 20);
  };
  const flush = (timer, ctx) => {
    ctx.emit([timer.kind, ...ctx.list(timer.kind)]);
    ctx.list(timer.kind).clear();
  };

  test.each([
    ['sliding', l.fullJoin(r).window(sliding(20, 10)).apply(numbers)],
    ['allowed lateness', l.join(r).window(tumbling(10), { allowedLateness: 5 }).apply(numbers)],
    ['session', l.fullJoin(r).window(session(7)).apply(numbers)],
    ['packed interval', l.fullJoin(r).between(-8, 5).apply(numbers)],
    ['keyed interval', l.fullJoin(r).between(-8, 5, { layout: 'keyed' }).apply(numbers)],
    ['as-of', l.leftJoin(r).asOf().apply(numbers)],
    ['latest', l.leftJoin(r).latest({ wait: 6 }).apply(numbers)],
    ['process', l.connect(r).process({ onLeft: remember, onRight: remember, onTimer: flush })],
  ])('%s', async (_, job) => {
    const inputs = { l: rows(1), r: rows(2) };
    const outcome = async (options) => {
      const { results, sideOutputs } = await run(job, inputs, options);
      return { results: results.sort((a, b) => a.id.localeCompare(b.id)), late: sideOutputs.late };
    };
    const [oneByOne, atOnce] = await Promise.all([outcome({ roundEvents: 1 }), outcome({ shards: 3 })]);
    expect(oneByOne.results.length).toBeGreaterThan(4);
    expect(atOnce).toEqual(oneByOne);
  });
});

test('a record too large for Kinesis is rejected, and the rest go on', async () => {
  const job = timed('l').join(timed('r')).between(0, 0).apply(times);
  const { values, sideOutputs } = await run(job, {
    l: [{ k: 'a', t: 1, pad: 'x'.repeat(2 ** 20) }, ...at(1)],
    r: at(1),
  });
  expect(values).toEqual([[1, 1]]);
  expect(sideOutputs.rejected).toMatchObject([{ source: 'l', stage: 'decode', line: 1 }]);
});

describe('chained jobs', () => {
  const paid = timed('orders')
    .leftJoin(timed('payments'))
    .between(0, 100)
    .apply((order, payment) => ({ ...order, paid: !!payment }));
  const job = paid
    .asSource('paid', { key: (order) => order.k })
    .join(timed('shipments'))
    .between(0, 1000)
    .apply((order, shipment) => [order.k, order.paid, shipment.t]);
  const shipments = [
    { k: 'b', t: 300 },
    { k: 'a', t: 400 },
  ];

  test('the upstream job runs first, and its results are never late', async () => {
    const orders = [
      { k: 'a', t: 0 },
      { k: 'b', t: 10 },
      { k: 'c', t: 500 },
    ];
    const { values, report } = await run(
      job,
      { orders, payments: [{ k: 'b', t: 50 }, 'broken'], shipments },
      { roundEvents: 1 },
    );
    expect(values).toEqual([
      ['b', true, 300],
      ['a', false, 400],
    ]);
    expect(report).toMatchObject({ events: 6, late: 0, rejected: 1, upstream: { paid: { results: 3 } } });
  });

  test('a file of results, in any order and with repeats, can stand in for it', async () => {
    const result = (k, time) => ({ id: k, key: k, time, value: { k, paid: true } });
    const { values, report } = await run(job, {
      paid: [result('b', 250), result('c', 900), result('a', 0), result('b', 250)],
      shipments,
    });
    expect(values).toEqual([
      ['b', true, 300],
      ['a', true, 400],
    ]);
    expect(report).toMatchObject({ late: 0, duplicates: 1 });
  });
});

describe('tables', () => {
  const rowsAt = (name) => source(name, { key: (e) => e.k, time: (e) => e.t });

  test("a table's file is read in order of time, and with sort every file is", async () => {
    const job = timed('l').leftJoin(rowsAt('r')).asOf().apply(times);
    const inputs = { l: at(25, 15), r: at(30, 10, 20) };
    const unsorted = await run(job, inputs);
    expect(unsorted.values).toEqual([[25, 20]]);
    expect(unsorted.report.inputs.l.maxOutOfOrderNeeded).toBe(10);
    expect((await run(job, inputs, { sort: true })).values).toEqual([
      [15, 10],
      [25, 20],
    ]);
  });

  test('a snapshot row stays ahead of an older change that follows it', async () => {
    const change = (op, name, ts_ms) => ({ op, after: { k: 'a', name }, source: { ts_ms } });
    const rows = source('r', { key: (e) => e.k, format: formats.debezium() });
    const job = timed('l')
      .leftJoin(rows)
      .latest()
      .apply((_, row) => row?.name);
    const r = [change('r', 'snapshot', 50), change('u', 'changed', 40)];
    expect((await run(job, { l: at(60), r })).values).toEqual(['changed']);
  });

  // The second lookup's key comes from the first one's row, so only running the job can tell it.
  const chained = timed('events')
    .leftJoin(rowsAt('first'), { on: (event) => event.to })
    .latest()
    .apply((event, row) => ({ t: event.t, via: row?.t ?? null, to: row?.to }))
    .leftJoin(rowsAt('second'), { on: (event) => event.to })
    .latest()
    .apply(({ t, via }, row) => [t, via, row?.t ?? null]);

  test.each([
    [8, { shards: 3 }],
    [8, { groups: 3 }],
    [400, { shards: 3 }],
  ])('each of %i events sees the rows of its moment (%j)', async (length, options) => {
    const keyed = (phase) =>
      fc
        .sample(fc.record({ k: fc.constantFrom('a', 'b', 'c'), to: fc.constantFrom('a', 'b', 'c') }), {
          seed: phase,
          numRuns: length,
        })
        .map((row, n) => ({ ...row, t: 3 * n + phase }));
    const inputs = { first: keyed(0), second: keyed(1), events: keyed(2) };
    const newest = (rows, k, before) => rows.findLast((row) => row.k === k && row.t < before);
    const expected = inputs.events.map(({ t, to }) => {
      const via = newest(inputs.first, to, t);
      return [t, via?.t ?? null, newest(inputs.second, via?.to, t)?.t ?? null];
    });
    const { values, report } = await run(chained, inputs, options);
    expect(values).toEqual(expected);
    if (length > 100) expect(report.dynamodb.requests).toBeLessThan(length / 2);
  });

  test('a lookup in a table that is there from the start stores no events', async () => {
    const job = timed('l').leftJoin(rowsAt('r')).latest().apply(times);
    const l = Array.from({ length: 2000 }, (_, n) => ({ k: 'a', t: n + 1, id: randomUUID() }));
    expect((await run(job, { l, r: at(0) })).report.dynamodb.writeUnits).toBeLessThan(25);
  });
});

test.each(['join', 'leftJoin', 'fullJoin', 'rightJoin'])(
  'an interval %s counts each unmatched left event once',
  async (type) => {
    const job = timed('l')[type](timed('r')).between(-2, 5).apply(times);
    const { report } = await run(job, { l: at(10, 20, 30, 40), r: at(11, 13, 15, 29, 31, 60) });
    expect(report.steps).toMatchObject([{ id: 'step1', in: 10, unmatched: 2 }]);
  },
);
