import assert from 'node:assert/strict';
import { SECOND } from '../../src/job/duration.js';
import { jobOf, linesOf } from '../support/jobs.js';
import { expectedByKey } from '../support/oracle.js';
import { World } from './world.js';

/** The job of a description, for either engine. */
export const joinOf =
  (spec, sourceOptions = {}) =>
  (api) =>
    jobOf(spec, sourceOptions, api);

/** A world with no faults, and one job in it. */
export function deployed(job, options = {}) {
  const world = new World(1);
  return { world, job: world.deploy(job, { shards: 1, ...options }) };
}

/** Each second, or `every` so many, an event stamped with the time on each of `sides`. Returns them, with `side`. */
export async function flow(
  job,
  seconds,
  sides = ['left', 'right'],
  { key = 'k', behind = 0, shard = undefined, every = 1, bulk = 0 } = {},
) {
  const events = [];
  for (let second = 0; second < seconds; second += every) {
    const { now } = job.world;
    for (const side of sides) {
      const event = {
        name: `${side[0]}${now}`,
        key: typeof key === 'function' ? key(second) : key,
        t: now - behind,
      };
      job.put(side, bulk ? { ...event, bulk: job.world.random.text(bulk) } : event, { shard });
      events.push({ ...event, side });
    }
    await job.world.run(every * SECOND);
  }
  return events;
}

/** Lets hours or days pass with a scheduled run every `period`, which keeps them cheap to simulate. */
export async function skip(jobs, duration, period) {
  jobs = [jobs].flat();
  const schedule = (period, wakesDelivered) => {
    for (const job of jobs) Object.assign(job, { wakesDelivered }).scheduleEvery(period);
  };
  schedule(period, false);
  // The runs that are left out would each have read a part of the shards' empty time.
  const { kinesis } = jobs[0].world;
  const { stretchPerRead } = kinesis;
  if (period < Infinity) kinesis.stretchPerRead += period;
  await jobs[0].world.run(duration);
  kinesis.stretchPerRead = stretchPerRead;
  schedule(60 * SECOND, true);
}

/** Puts each event on its `side` when the clock reaches its `putAt`. */
export async function play(job, events) {
  for (const { side, putAt, ...event } of events.toSorted((a, b) => a.putAt - b.putAt)) {
    await job.world.run(putAt - job.world.now);
    job.put(side, event);
  }
}

/** The first sending of each result. */
export const distinct = (results) =>
  [...new Map(results.toReversed().map((result) => [result.id, result])).values()].reverse();

/** The job has sent exactly the join of `events`, each result once, and nothing else has happened. */
export async function assertComplete(job, spec, events, results = job.results) {
  assert.ifError(job.errors[0]);
  assert.deepEqual(await job.sideOutput('rejected'), []);
  assert.deepEqual(await job.sideOutput('late'), []);
  assert.deepEqual(linesOf(results), expectedByKey(spec, events));
}
