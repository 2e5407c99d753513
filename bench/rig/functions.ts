// Three ways to stand in for Lambda: simulated for cost, in this process for CPU, and apart for memory.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { SimulatedFunction } from '../../test/sim/simulated-function.js';
import { productionInstance } from './production.js';
import { answer, serve } from './wire.js';

/** Leaves a 1 GB function room for what is not on the heap. */
const HEAP_MEGABYTES = 800;

export function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Gives each shard instances of its own. That is the dearest case, since each must read what the others wrote. */
export class PerShard {
  #functions = new Map();
  invocations = 0;

  constructor(private readonly create) {}

  invoke(event) {
    const [first] = event.Records ?? [];
    const shard = first?.eventID ? first.eventSourceARN + first.eventID.split(':')[0] : 'fire';
    if (!this.#functions.has(shard)) this.#functions.set(shard, this.create(shard));
    this.invocations++;
    return this.#functions.get(shard).invoke(event);
  }
}

export const simulated = (deployed, handler) => new SimulatedFunction(deployed, handler);

/** Adds each invocation's CPU time to `spent`, less what the fake servers took. Parsing the event is kept apart. */
export function timed(deployed, handler, spent) {
  const { world } = deployed;
  const requestHandler = {
    async handle({ headers, body }) {
      const bytes =
        typeof body === 'string' ? Buffer.from(body) : Buffer.from(body.buffer, body.byteOffset, body.length);
      const started = cpuSeconds();
      const response = answer(deployed, headers['x-amz-target'], bytes.toString());
      spent[handler] -= cpuSeconds() - started;
      return { response };
    },
  };
  const instance = productionInstance(deployed.job, deployed.deployment, handler, { requestHandler });
  async function invoke(event) {
    const bytes = Buffer.from(JSON.stringify(event));
    const received = cpuSeconds();
    const parsed = JSON.parse(bytes.toString());
    const started = cpuSeconds();
    const reply = await instance(parsed, world.now);
    spent[handler] += cpuSeconds() - started;
    spent.lambdaRuntime += started - received;
    return reply;
  }
  return { invoke: (event) => world.scheduler.outside(() => invoke(event)) };
}

/** Keeps the process's peak resident memory in `peaks`. It ends with this one. */
export function apart(deployed, handler, load, peaks) {
  const { world, deployment } = deployed;
  let child;
  async function invoke(event) {
    child ??= fork(
      new URL('function-host.mjs', import.meta.url),
      [JSON.stringify({ load, deployment, handler, endpoint: await serve(deployed) })],
      {
        execArgv: [`--max-old-space-size=${HEAP_MEGABYTES}`],
        stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
      },
    ).on('exit', (code) => {
      throw new Error(`The ${handler} function exited with code ${code}`);
    });
    child.send({ event, now: world.now });
    const [{ reply, peakMegabytes }] = await once(child, 'message');
    peaks[handler] = peakMegabytes;
    return reply;
  }
  return { invoke: (event) => world.scheduler.outside(() => invoke(event)) };
}
