// Runs the deployed handlers, SDK and all, against a tape. So neither the simulator's work nor its garbage is timed.
import { Readable } from 'node:stream';
import { setImmediate as settled, setTimeout as pause } from 'node:timers/promises';
import { awsServices } from '../../lambdas/aws-services.js';
import { createHandlers } from '../../lambdas/handlers.js';
import { openBucket } from '../../lambdas/optional/bucket.js';
import { Random } from '../../test/sim/random.js';
import { workloadNamed } from './loads.js';
import { tapeReader } from './tape.js';
import { operationOf } from './wire.js';

const NOWHERE = 'http://127.0.0.1:9';
const MOST_PAUSES = 300;

/** Leaves out the compiler's threads, as Flink's figure does. The collector runs on this thread. */
function cpuMicros() {
  const { user, system } = process.threadCpuUsage();
  return user + system;
}

class ReplayedInstance {
  now = 0;
  #made = {};
  #waiting = new Map();
  #services;
  #handlers;

  constructor(plan, { instance, deployment, cacheBytes }) {
    const handle = async (request) => {
      const { statusCode, headers, body } = await this.#await(operationOf(request));
      const isObject = !request.headers['x-amz-target'];
      const delivered = isObject ? Readable.from([body], { objectMode: false }) : body;
      return { response: { statusCode, headers, body: delivered } };
    };
    const client = {
      region: 'us-east-1',
      credentials: { accessKeyId: 'bench', secretAccessKey: 'bench' },
      endpoint: NOWHERE,
      requestHandler: { handle },
      // The simulator has made the retries.
      maxAttempts: 1,
    };
    const clients = { dynamodb: client, kinesis: client, sqs: client, s3: client };
    this.#services = {
      ...awsServices({ ...deployment, wakeQueueUrl: `${NOWHERE}/0/wake` }, { clients, openBucket }),
      clock: { now: () => this.now, sleep: () => this.#await('Sleep'), random: new Random(instance).next },
      cacheBytes,
    };
    this.#handlers = createHandlers(plan, deployment, this.#services);
  }

  /** A failure ends the process. */
  invoke({ handler, now, timeout }, event) {
    const context = { getRemainingTimeInMillis: () => now + timeout - this.now };
    void this.#handlers[handler](event, context).then(() => this.#services.telemetry.flush());
  }

  async answer({ call, statusCode, headers }, body) {
    // Before its first request, the SDK looks for its settings on disk.
    for (let pauses = 0; !this.#waiting.has(call); pauses++) {
      if (pauses === MOST_PAUSES) throw new Error(`The tape answers ${call}, which was not made`);
      await pause(10);
    }
    this.#waiting.get(call)({ statusCode, headers, body });
    this.#waiting.delete(call);
  }

  #await(operation) {
    const call = `${operation} ${(this.#made[operation] = (this.#made[operation] ?? 0) + 1)}`;
    return new Promise((resolve) => this.#waiting.set(call, resolve));
  }
}

/** Runs the instances of `load.handler`. */
export async function replayTape(load) {
  const { plan } = workloadNamed(load.workload).job;
  const next = tapeReader(load.tape);
  const instances = new Map();
  let micros = 0;
  let calls = 0;
  for (let text; (text = next());) {
    const step = JSON.parse(text);
    const body = next();
    if (step.handler !== load.handler) continue;
    if (!instances.has(step.instance)) instances.set(step.instance, new ReplayedInstance(plan, step));
    const instance = instances.get(step.instance);
    // Lambda's runtime parses the event, before the handler is called.
    const event = step.call ? undefined : JSON.parse(body);
    const reply = step.call && Buffer.from(body);
    instance.now = step.now;
    const startedAt = cpuMicros();
    if (event) instance.invoke(step, event);
    else await instance.answer(step, reply);
    await settled();
    if (!step.isTimed) continue;
    micros += cpuMicros() - startedAt;
    if (step.call) calls++;
  }
  const peakMegabytes = Math.ceil(process.resourceUsage().maxRSS / 1024);
  return { micros, calls, peakMegabytes };
}
