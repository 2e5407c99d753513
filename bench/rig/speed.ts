// The handlers run twice: against the simulator, which tapes every invocation and reply, and then alone
// against the tape. So neither the fake servers' work nor their garbage is in the figure.
import { systemClock } from '../../src/support/clock.js';
import { Random } from '../../test/sim/random.js';
import { jobFor } from './loads.js';
import { Rig } from './play.js';
import { productionInstance } from './production.js';
import { tapeReader, tapeWriter } from './tape.js';
import { answer, HEADERS } from './wire.js';

const SEED = 3;

/** Leaves out the compiler's threads, as Flink's figure does. The collector runs on this thread. */
function cpuMicros() {
  const { user, system } = process.threadCpuUsage();
  return user + system;
}

const textOf = (body) => (typeof body === 'string' ? body : new TextDecoder().decode(body));

/** Returns how many results the whole input gives. */
export async function recordTape(load) {
  systemClock.random = new Random(SEED).next;
  const tape = tapeWriter(load.tape);
  let isTimed = false;

  function taped(deployed, handler, shard) {
    const { job, deployment, world } = deployed;
    let replies;
    async function handle({ headers, body }) {
      const target = headers['x-amz-target'];
      const response = answer(deployed, target, textOf(body));
      replies.push({ target, ...response });
      return { response };
    }
    const instance = productionInstance(job, deployment, handler, { requestHandler: { handle } });
    async function invoke(event) {
      replies = [];
      const text = JSON.stringify(event);
      const outcome = await instance(event, world.now);
      const calls = replies.map(({ target, statusCode }) => ({ target, statusCode }));
      tape.write(JSON.stringify({ handler, shard, deployment, now: world.now, isTimed, calls }));
      for (const content of [text, ...replies.map(({ body }) => body)]) tape.write(content);
      return outcome;
    }
    return { invoke: (event) => world.scheduler.outside(() => invoke(event)) };
  }

  const rig = new Rig(load, taped);
  await rig.play(load.warmUp);
  isTimed = true;
  await rig.play(load.measured);
  isTimed = false;
  await rig.drain();
  tape.close();
  return { results: rig.results };
}

export async function timeTape(load) {
  systemClock.random = new Random(SEED).next;
  const next = tapeReader(load.tape);
  const instances = new Map();
  const spent = { ingest: 0, fire: 0, lambdaRuntime: 0 };
  const counted = { events: 0, calls: 0 };
  let replies = [];
  async function handle({ headers }) {
    const { target, statusCode, body } = replies.pop();
    if (target !== headers['x-amz-target']) throw new Error(`The tape has ${target} here`);
    return { response: { statusCode, headers: { ...HEADERS }, body } };
  }

  for (let note; (note = next());) {
    const { handler, shard, deployment, now, isTimed, calls } = JSON.parse(note);
    if (!instances.has(shard)) {
      instances.set(
        shard,
        productionInstance(jobFor(load), deployment, handler, { requestHandler: { handle } }),
      );
    }
    const bytes = next();
    replies = calls.map((call) => ({ ...call, body: next() })).reverse();
    const received = cpuMicros();
    const event = JSON.parse(bytes);
    const started = cpuMicros();
    await instances.get(shard)(event, now);
    const ended = cpuMicros();
    if (replies.length > 0) throw new Error('The handlers made fewer calls than when they were taped');
    if (!isTimed) continue;
    spent[handler] += ended - started;
    spent.lambdaRuntime += started - received;
    counted.calls += calls.length;
    if (handler === 'ingest') counted.events += event.Records.length;
  }

  const perEvent = (amount, digits = 2) => Number((amount / counted.events).toFixed(digits));
  return {
    eventsPerCpuSecond: Math.round((counted.events / (spent.ingest + spent.fire)) * 1e6),
    microsPerEvent: Object.fromEntries(
      Object.entries(spent).map(([part, micros]) => [part, perEvent(micros)]),
    ),
    callsPerEvent: perEvent(counted.calls, 4),
  };
}
