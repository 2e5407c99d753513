// Stand-ins for Lambda: simulated, for cost, and in a process apart, for memory.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { SimulatedFunction } from '../../test/sim/simulated-function.js';
import { serve } from './wire.js';

/** Lambda's own settings for a 1 GB function: nine tenths for the heap, and a tenth for its two young halves. */
const LAMBDA_HEAP = ['--max-old-space-size=922', '--max-semi-space-size=51'];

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

/** Keeps the process's peak resident memory in `peaks`. It ends with this one. */
export function apart(deployed, handler, load, peaks) {
  const { world, deployment } = deployed;
  let child;
  async function invoke(event) {
    child ??= fork(
      new URL('function-host.mjs', import.meta.url),
      [JSON.stringify({ load, deployment, handler, endpoint: await serve(deployed) })],
      {
        execArgv: LAMBDA_HEAP,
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
