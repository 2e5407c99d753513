// Runs a load in the simulator, and tapes all that each instance is given: its events, and the replies to its calls.
import { createHandlers } from '../../lambdas/handlers.js';
import { Random } from '../../test/sim/random.js';
import { mapValues } from './cost.js';
import { Rig } from './play.js';
import { tapeWriter } from './tape.js';
import { CALLS, refusal } from './wire.js';

export async function recordTape(load) {
  const tape = tapeWriter(load.tape);
  let phase = 'warmUp';
  let instances = 0;
  /** While fire has a call under way, over the measured span. */
  let fireWaitMs = 0;

  function createTaped(plan, deployment, services, world) {
    const instance = instances++;
    const made = {};
    const waiting = { calls: 0, since: 0 };
    let handler;
    function write(step, body) {
      if (phase === 'drain' || handler !== (load.handler ?? handler)) return;
      tape.write(
        JSON.stringify({ instance, handler, now: world.now, isTimed: phase === 'measured', ...step }),
      );
      tape.write(body);
    }
    const taped = (target, calls) =>
      mapValues(calls, ([operation, replyOf], method) => async (...args) => {
        const call = `${operation} ${(made[operation] = (made[operation] ?? 0) + 1)}`;
        const answer = ({ body, ...reply }) => write({ call, ...reply }, body);
        const counts = handler === 'fire' && operation !== 'Sleep';
        if (counts && waiting.calls++ === 0) waiting.since = world.now;
        try {
          const value = await target[method](...args);
          answer(replyOf(value, ...args));
          return value;
        } catch (error) {
          answer(refusal(error.name));
          throw error;
        } finally {
          if (counts && --waiting.calls === 0 && phase === 'measured')
            fireWaitMs += world.now - waiting.since;
        }
      });
    const { cacheBytes, clock } = services;
    const handlers = createHandlers(plan, deployment, {
      ...services,
      table: (name) => taped(services.table(name), CALLS.table),
      bucket: taped(services.bucket, CALLS.bucket),
      streams: taped(services.streams, CALLS.streams),
      sink: (to) => ({ ...services.sink(to), ...taped(services.sink(to), CALLS.sink) }),
      ...taped(services, CALLS.queue),
      clock: { ...clock, ...taped(clock, CALLS.clock), random: new Random(instance).next },
    });
    return mapValues(handlers, (handle, name) => (event, context) => {
      handler = name;
      write({ deployment, cacheBytes, timeout: context.getRemainingTimeInMillis() }, JSON.stringify(event));
      return handle(event, context);
    });
  }

  const rig = new Rig(load, createTaped, { limitsOutput: false });
  await rig.warmUp();
  const warmUpEvents = rig.counts.events;
  phase = 'measured';
  await rig.play(load.measured);
  phase = 'drain';
  await rig.drain();
  tape.close();
  const { events, results } = rig.counts;
  return { warmUpEvents, events: events - warmUpEvents, results, fireWaitMs };
}
