/** @jest-environment <rootDir>/test/support/environment.js */
// What a pipeline stores, what a deploy keeps, and how soon results come, on the simulator with no faults.
import { source, table, tumbling } from 'kinesis-join';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { deployed, flow } from '../sim/traffic.js';

const key = (event) => event.key;
const events = source('events', { key, time: ({ t }) => t, maxOutOfOrder: 0 });
const rows = table('rows', { key });
const names = (rows, stream = events, options = {}) =>
  stream
    .leftJoin(rows)
    .latest(options)
    .apply((event, row) => ({ ...event, seen: [...(event.seen ?? []), row?.name ?? null] }));
const counted = (stream, size = '10s') => stream.window(tumbling(size)).apply(({ length }) => length);
const valuesOf = (job) => job.results.map(({ value }) => value);

describe('what is stored', () => {
  const [COUNT, BULK] = [20, 4000];
  /** Random text in base64 compresses to three quarters, and no further. */
  const ONE_COPY = COUNT * BULK * 0.75;

  /** How many copies of an input's bulk were ever written, to the table or the bucket. */
  async function copiesOf(input, definition) {
    const written = async (bulk) => {
      const { world, job } = deployed(definition, { bucket: false });
      for (const name of ['rows', 'events'].filter((name) => job.inputs[name])) {
        for (let at = 0; at < COUNT; at++) {
          const text = world.random.text(name === input ? bulk : 0);
          job.put(name, { key: at, t: world.now, name: 'row', isKept: at === 0, bulk: text });
        }
        await world.run(5 * SECOND);
      }
      await world.run(2 * MINUTE);
      expect(job.results.length).toBeGreaterThan(0);
      return world.usage.writeUnits * 1024;
    };
    return ((await written(BULK)) - (await written(0))) / ONE_COPY;
  }

  test('a job that only enriches stores no events', async () => {
    const enriched = names(rows, names(rows, events.mapAsync(async (event) => event).keyBy(key)));
    expect(await copiesOf('events', enriched)).toBeLessThan(0.2);
  });

  test('what the steps before the first stateful one drop is never stored', async () => {
    const kept = names(rows).filter(({ isKept }) => isKept);
    expect(await copiesOf('events', counted(kept))).toBeLessThan(0.3);
    expect(await copiesOf('events', counted(events.map(key)))).toBeLessThan(0.2);
    expect(await copiesOf('events', counted(events))).toBeGreaterThan(0.9);
  });

  test.each([
    ['in ingest', events],
    ['in fire', events.process({ onEvent: (event, ctx) => ctx.emit(event) })],
  ])('a table that is used twice %s is stored once', async (_, stream) => {
    const once = await copiesOf('rows', names(rows, stream));
    expect(once).toBeGreaterThan(0.9);
    expect(await copiesOf('rows', names(rows, names(rows, stream)))).toBeLessThan(once + 0.2);
  });
});

describe('a deploy', () => {
  const same = (event) => event;
  const total = (stream) =>
    stream.process({
      onEvent(_, ctx) {
        ctx.value('count').set((ctx.value('count').get() ?? 0) + 1);
        ctx.emit({ count: ctx.value('count').get() });
      },
    });
  const highest = (stream) => stream.window(tumbling('10m')).apply((all) => all.map(({ count }) => count));

  test('that adds or removes stateless steps and lookups keeps the state of every step', async () => {
    const more = table('more', { key });
    const versions = [
      highest(total(events)),
      highest(total(events.filter(same).map(same)).mapAsync(async (event) => event)).map(same),
      highest(
        names(
          more,
          total(
            names(
              rows,
              events.flatMap((event) => [event]),
            ),
          ),
        ),
      ),
      highest(total(names(more)).keyBy(() => 'k')),
      highest(total(events)),
    ];
    const { world, job } = deployed(versions[0]);
    for (const version of versions) {
      job.redeploy(version);
      await flow(job, 2, ['events']);
      await world.run(70 * SECOND);
    }
    await world.run(6 * MINUTE);
    expect([job.errors, await job.sideOutput('rejected'), await job.sideOutput('late')]).toEqual([
      [],
      [],
      [],
    ]);
    expect(valuesOf(job)).toEqual([[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]]);
  });

  test('starts, although two branches read two tables in opposite orders', async () => {
    const more = table('more', { key });
    const { world, job } = deployed(names(more, names(rows)).union(names(rows, names(more))));
    for (const name of ['rows', 'more']) job.put(name, { key: 'k', name });
    await world.run(5 * SECOND);
    await flow(job, 1, ['events']);
    await world.run(20 * SECOND);
    expect(
      valuesOf(job)
        .map(({ seen }) => seen.join())
        .sort(),
    ).toEqual(['more,rows', 'rows,more']);
  });

  /** Stores a row under one job, and then looks it up under another. */
  async function lookUpAfter(before, after) {
    const { world, job } = deployed(before);
    job.put('rows', { key: 'k', name: 'kept' });
    await world.run(MINUTE);
    job.redeploy(after);
    await flow(job, 1, ['events']);
    await world.run(70 * SECOND);
    return job;
  }

  test('that adds a second lookup of a table finds its rows there', async () => {
    const job = await lookUpAfter(names(rows), names(rows, names(rows, events.filter(same))));
    expect(valuesOf(job)).toMatchObject([{ seen: ['kept', 'kept'] }]);
  });

  test("is refused if one lookup would take over another's rows", async () => {
    const plain = source('rows', { key });
    const loud = plain.map(({ name }) => ({ name: name.toUpperCase() }));
    const refused = await lookUpAfter(names(plain), names(plain, names(loud)));
    expect(refused.results).toEqual([]);
    expect(refused.errors[0].message).toMatch(/the lookups of rows would lose their rows/);
    const job = await lookUpAfter(names(plain), names(loud, names(plain)));
    expect(valuesOf(job)).toMatchObject([{ seen: ['kept', null] }]);
  });

  test('that adds a stateful step is refused, and says why', async () => {
    const job = await lookUpAfter(total(names(rows)), highest(total(names(rows))));
    expect(job.errors[0].message).toMatch(/the number of steps that keep state was 1 and is now 2/);
  });

  test('that takes a wait away lets the held events out, on time for the next step', async () => {
    const { world, job } = deployed(counted(names(rows, events, { wait: '3m' })));
    await flow(job, 1, ['events']);
    await world.run(70 * SECOND);
    job.redeploy(counted(names(rows)));
    await world.run(5 * MINUTE);
    expect([valuesOf(job), await job.sideOutput('late')]).toEqual([[1], []]);
  });

  test('that removes a lookup while it holds events says that they are lost', async () => {
    const { world, job } = deployed(total(names(rows, events, { wait: '3m' })));
    await flow(job, 1, ['events']);
    await world.run(70 * SECOND);
    job.redeploy(total(events));
    await world.run(10 * MINUTE);
    expect(job.counters.LostState).toBe(1);
    expect(await job.sideOutput('rejected')).toMatchObject([
      { reason: expect.stringContaining('latest(rows) was removed while it held events') },
    ]);
  });
});

describe('with one group, later steps add no delay', () => {
  const echoed = (stream) => stream.process({ onEvent: (event, ctx) => ctx.emit(event) });

  async function meanDelay(definition) {
    const { job } = deployed(definition);
    await flow(job, 65, ['events']);
    expect(job.results.length).toBeGreaterThan(4);
    return job.results.reduce((sum, { sentAt, time }) => sum + sentAt - time, 0) / job.results.length;
  }

  test.each([
    ['windows', counted],
    ['process()', echoed],
  ])('to %s', async (_, step) => {
    const chain = ['a', 'b', 'c', 'd'].reduce((stream, key) => step(stream.keyBy(() => key)), step(events));
    // A pass comes about once a second, so a step that waited for the next would add that much.
    expect(await meanDelay(chain)).toBeLessThan((await meanDelay(step(events))) + SECOND / 4);
  });
});
