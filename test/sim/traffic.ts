import { SECOND } from '../../src/job/duration.js';
import { World } from './world.js';

/** A world with no faults, and one job in it. */
export function deployed(job, options = {}) {
  const world = new World(1);
  return { world, job: world.deploy(job, { shards: 1, ...options }) };
}

/** Each second, an event stamped with the time on each of `sides`. Returns them, with `side`. */
export async function flow(
  job,
  seconds,
  sides = ['left', 'right'],
  { key = 'k', behind = 0, shard = undefined } = {},
) {
  const events = [];
  for (let second = 0; second < seconds; second++) {
    const { now } = job.world;
    for (const side of sides) {
      const event = { name: `${side[0]}${now}`, key, t: now - behind };
      job.put(side, event, { shard });
      events.push({ ...event, side });
    }
    await job.world.run(SECOND);
  }
  return events;
}

/** Lets hours or days pass with a scheduled run every `period`, which keeps them cheap to simulate. */
export async function skip(job, duration, period) {
  job.scheduleEvery(period);
  job.wakesDelivered = false;
  await job.world.run(duration);
  job.wakesDelivered = true;
  job.scheduleEvery(60 * SECOND);
}
