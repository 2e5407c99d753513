/** @jest-environment <rootDir>/test/support/environment.js */
// However the mappings start, lag or race, results are those that live traffic would have given.
import { HOUR, MINUTE, SECOND } from '../../src/job/duration.js';
import { jobOf, sources } from '../support/jobs.js';
import { deployed, distinct, flow, joinOf, play } from './traffic.js';
import { World } from './world.js';

const valuesOf = (job) => job.results.map(({ value }) => value).sort();

test.each([undefined, '30s'])(
  "events are enriched although the table's mapping starts minutes after theirs, with wait %s",
  async (wait) => {
    const { world, job } = deployed(joinOf({ kind: 'latest', type: 'left', wait }), { shards: 2 });
    job.pause('right');
    const [row] = await flow(job, 1, ['right']);
    const events = await flow(job, 5, ['left']);
    await world.run(3 * MINUTE);
    job.resume();
    await world.run(3 * MINUTE);
    expect(valuesOf(job)).toEqual(events.map(({ name }) => `${name} ${row.name}`));
  },
);

test.each([undefined, '30s'])(
  "a lookup sees a row that came two minutes before, although the table's mapping lags, with wait %s",
  async (wait) => {
    const { world, job } = deployed(joinOf({ kind: 'latest', type: 'left', wait }));
    await flow(job, 60, ['right', 'left'], { key: 'other', every: 10 });
    job.mappings.right.lag = 10 * MINUTE;
    const [row] = await flow(job, 1, ['right']);
    await flow(job, 120, ['left'], { key: 'other', every: 10 });
    const [event] = await flow(job, 1, ['left']);
    await world.run(15 * MINUTE);
    expect(valuesOf(job)).toContain(`${event.name} ${row.name}`);
  },
);

test('process() sees each order before its shipment, although orders are read minutes behind', async () => {
  const { world, job } = deployed(
    (api) => {
      const [orders, shipments] = sources({}, api);
      return orders.connect(shipments).process({
        onLeft: (_, ctx) => ctx.value('ordered').set(true),
        onRight: (_, ctx) => ctx.emit(ctx.value('ordered').get() ?? false),
      });
    },
    { shards: 2 },
  );
  job.mappings.left.lag = 3 * MINUTE;
  const eventAt = (side, key, putAt) => ({ side, key, t: putAt, putAt });
  await play(
    job,
    [...Array(12).keys()].flatMap((key) => [
      eventAt('left', key, world.now + key * 10 * SECOND),
      eventAt('right', key, world.now + (key * 10 + 15) * SECOND),
    ]),
  );
  await world.run(5 * MINUTE);
  expect(valuesOf(job)).toEqual(Array(12).fill(true));
});

describe('a row dated decades ahead gives way', () => {
  const broadcast = (api) => {
    const [events, rows] = sources({}, api);
    return events.withBroadcast(rows).process({
      onLeft: ({ name, key }, ctx) => ctx.emit(`${name} ${ctx.broadcast.get(key)?.name ?? '-'}`),
    });
  };
  describe.each([
    ['latest()', joinOf({ kind: 'latest', type: 'left' })],
    ['latest() with a wait', joinOf({ kind: 'latest', type: 'left', wait: '5s' })],
    ['a broadcast', broadcast],
  ])('in %s', (_, definition) => {
    test.each([
      ['correction', false, 'corrected'],
      ['delete', true, '-'],
    ])('to its %s', async (_, deleted, seen) => {
      const { world, job } = deployed(definition);
      job.put('right', { name: 'mistaken', key: 'k', t: Date.UTC(2062, 0) });
      await world.run(MINUTE);
      job.put('left', { name: 'before', key: 'k', t: world.now });
      await world.run(MINUTE);
      job.put('right', { name: 'corrected', key: 'k', t: world.now - SECOND, deleted });
      await world.run(MINUTE);
      job.put('left', { name: 'later', key: 'k', t: world.now });
      await world.run(2 * MINUTE);
      expect(valuesOf(job)).toEqual(['before mistaken', `later ${seen}`]);
    });
  });
});

/** Two jobs, of which `second` is given the first's results as a source. */
function chained(world, spec, sourceOptions, second) {
  const upstream = world.deploy(joinOf(spec, sourceOptions), { name: 'first' });
  const results = (api) => jobOf(spec, sourceOptions, api).asSource('results', { key: () => 'all' });
  const others = (api) => api.source('others', { key: () => 'all', time: ({ t }) => t });
  const downstream = world.deploy((api) => second(results(api), others(api), api), {
    name: 'second',
    upstream: { results: upstream },
  });
  return { upstream, downstream };
}

test.each([
  { kind: 'tumbling', type: 'inner', size: SECOND },
  { kind: 'interval', type: 'left', lower: 0, upper: 0 },
])('nothing is late downstream when a put takes 900 ms to become readable: $kind', async (spec) => {
  const world = new World(1);
  world.kinesis.putDelay = () => 900;
  const { upstream, downstream } = chained(world, spec, {}, (results, others, { tumbling }) =>
    results
      .coGroup(others)
      .window(tumbling('1s'))
      .apply((values) => values),
  );
  for (let second = 0; second < 400; second++) {
    downstream.put('others', { t: world.now }, { partitionKey: String(second) });
    await flow(upstream, 1, ['left', 'right'], { key: `k${second}` });
  }
  await world.run(15 * MINUTE);
  expect(await downstream.sideOutput('late')).toEqual([]);
  expect(upstream.results).toHaveLength(400);
  expect(valuesOf(downstream).flat().sort()).toEqual(valuesOf(upstream));
});

test("a source's id that is repeated hours later never gives one result id two values", async () => {
  const world = new World(1);
  const { upstream, downstream } = chained(
    world,
    { kind: 'latest', type: 'left', wait: '30s' },
    { id: ({ name }) => name },
    (results, others) => results.connect(others).process({ onLeft: (value, ctx) => ctx.emit(value) }),
  );
  const event = { name: 'event', key: 'k', t: world.now };
  for (const name of ['first', 'second']) {
    upstream.put('right', { name, key: 'k', t: world.now });
    await world.run(MINUTE);
    upstream.put('left', event);
    await world.run(2 * HOUR);
  }
  expect(upstream.results[0].value).toBe('event first');
  expect(distinct(upstream.results)).toHaveLength(upstream.results.length);
  expect(valuesOf(downstream)).toEqual(valuesOf(upstream));
});
