/** @jest-environment <rootDir>/test/support/environment.js */
// On the simulator's clock, so that timeouts and pauses take no real time.
import { source, tumbling } from 'kinesis-join';
import { MINUTE, SECOND } from '../../src/job/duration.js';
import { deployed, distinct, flow } from '../sim/traffic.js';

const events = source('events', { key: ({ key }) => key, time: ({ t }) => t, maxOutOfOrder: 0 });
const numbers = (count) => [...Array(count).keys()];
const valuesOf = (job) => job.results.map(({ value }) => value).sort((a, b) => a - b);
const silence = () => new Promise(() => {});

function putNumbers(job, count) {
  for (const n of numbers(count)) job.put('events', { key: `key ${n % 5}`, t: job.world.now, n });
}

describe.each([
  ['in ingest', events],
  ['in fire', events.process({ onEvent: (event, ctx) => ctx.emit(event) })],
])('%s', (_, stream) => {
  test('it has `concurrency` calls under way, and keeps the order of a key', async () => {
    let [open, most] = [0, 0];
    const call = async ({ n }) => {
      most = Math.max(most, ++open);
      await world.scheduler.sleep(world.random.int(10, 300));
      open--;
      return n;
    };
    const { world, job } = deployed(stream.mapAsync(call, { concurrency: 3 }));
    putNumbers(job, 40);
    await world.run(30 * SECOND);
    expect(most).toBe(3);
    expect(valuesOf(job)).toEqual(numbers(40));
    expect(job.results.filter(({ key }) => key === 'key 0').map(({ value }) => value)).toEqual(
      numbers(8).map((n) => 5 * n),
    );
  });

  test('a call is aborted at its timeout, and rejected after three tries with growing pauses', async () => {
    const [starts, aborts] = [[], []];
    const call = ({ n }, { signal }) => {
      if (n !== 1) return Promise.resolve(n);
      starts.push(world.now);
      signal.addEventListener('abort', () => aborts.push(world.now));
      return silence();
    };
    const { world, job } = deployed(stream.mapAsync(call, { timeout: '2s' }));
    putNumbers(job, 3);
    await world.run(30 * SECOND);
    expect(aborts.map((at, nth) => at - starts[nth])).toEqual([2000, 2000, 2000]);
    const [first, second] = [starts[1] - aborts[0], starts[2] - aborts[1]];
    expect([first >= 250 && first <= 500, second >= 1000 && second <= 2000]).toEqual([true, true]);
    expect(valuesOf(job)).toEqual([0, 2]);
    expect(await job.sideOutput('rejected')).toMatchObject([
      { key: 'key 1', reason: 'mapAsync failed: no answer within 2s' },
    ]);
  });

  test('a call that works on its third try gives one result', async () => {
    const tries = numbers(4).fill(0);
    const call = ({ n }) => {
      if (++tries[n] === 1) throw new Error('Thrown before any promise');
      return tries[n] === 2 ? Promise.reject(new Error('503')) : Promise.resolve(n);
    };
    const { world, job } = deployed(stream.mapAsync(call));
    putNumbers(job, 4);
    await world.run(30 * SECOND);
    expect([tries, valuesOf(job)]).toEqual([[3, 3, 3, 3], numbers(4)]);
    expect(await job.sideOutput('rejected')).toEqual([]);
  });

  test('a batch that takes longer than a function may run is done with one call for each event', async () => {
    let calls = 0;
    const call = ({ n }) => (calls++, world.scheduler.sleep(4 * SECOND).then(() => n));
    const { world, job } = deployed(stream.mapAsync(call, { concurrency: 1 }));
    putNumbers(job, 100);
    await world.run(10 * MINUTE);
    expect([calls, valuesOf(job)]).toEqual([100, numbers(100)]);
    expect([world.struck.deadline, job.errors]).toEqual([undefined, []]);
  });

  test.each(['22s', '26s', '30s'])('tries of %s that all hang never reach the deadline', async (timeout) => {
    let calls = 0;
    const call = () => (calls++, silence());
    const { world, job } = deployed(stream.mapAsync(call, { concurrency: 1, timeout }));
    putNumbers(job, 8);
    await world.run(15 * MINUTE);
    expect([world.struck.deadline, job.errors]).toEqual([undefined, []]);
    expect([calls, (await job.sideOutput('rejected')).length]).toEqual([3 * 8, 8]);
  });

  test('a value that a later step has stored is not fetched again', async () => {
    let calls = 0;
    const fetched = stream.mapAsync(async () => calls++);
    const { world, job } = deployed(fetched.window(tumbling('1m')).flatApply((values) => values));
    world.faults = { redelivery: 0.7, recut: 0.6, coldStart: 0.7, repeatedRun: 0.5 };
    await flow(job, 20, ['events']);
    job.redeploy(job.job, { groups: 2 });
    await world.run(4 * MINUTE);
    expect(world.struck.redelivery).toBeGreaterThan(3);
    expect([calls, valuesOf(job)]).toEqual([20, numbers(20)]);
  });

  test("an outage raises the rejected alarm's metric, and a redrive recovers every event", async () => {
    let isDown = true;
    const call = async ({ n }) => (isDown ? Promise.reject(new Error('Connection refused')) : n);
    const seen = stream.mapAsync(call).process({ onEvent: (n, ctx) => ctx.emit(n) });
    const { world, job } = deployed(seen);
    putNumbers(job, 50);
    await world.run(MINUTE);
    const reapply = await job.sideOutput('rejected');
    expect([job.results, job.counters.Rejected]).toEqual([[], 50]);
    expect(new Set(reapply.map(({ reason }) => reason))).toEqual(
      new Set(['mapAsync failed: Connection refused']),
    );

    isDown = false;
    await world.finish(job.fire.invoke({ reapply }));
    await world.run(MINUTE);
    expect([valuesOf(job), distinct(job.results).length]).toEqual([numbers(50), 50]);
  });
});

test('an event that is redriven after its window has fired goes to late, with its value', async () => {
  let isDown = true;
  const fetched = events.mapAsync(async ({ n }) => (isDown ? Promise.reject(new Error('Down')) : n + 7));
  const { world, job } = deployed(fetched.window(tumbling('1s')).apply((values) => values));
  putNumbers(job, 1);
  await world.run(3 * MINUTE);
  isDown = false;
  await world.finish(job.fire.invoke({ reapply: await job.sideOutput('rejected') }));
  await world.run(MINUTE);
  expect([job.results, await job.sideOutput('late')]).toMatchObject([[], [{ value: 7 }]]);
});
