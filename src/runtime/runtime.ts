import type { JobPlan } from '../job/plan.js';
import { Compatibility } from './compatibility.js';
import { JobContext } from './context.js';
import { Deadline } from './deadline.js';
import type { Deployment } from './deployment.js';
import { Fire } from './fire.js';
import { Ingest } from './ingest.js';
import { reapply } from './reapply.js';
import type { FireOutcome, FireRequest, InputRecord, Services } from './services.js';
import { ShardsAndClock } from './time/live-time.js';
import { Waker } from './waker.js';

/** One warm function. It serves one invocation at a time, as Lambda's do. */
export class Runtime {
  readonly #context: JobContext;
  readonly #compatibility: Compatibility;
  readonly #waker: Waker;
  readonly #ingest: Ingest;
  readonly #fire: Fire;

  constructor(job: JobPlan, deployment: Deployment, services: Services) {
    const context = (this.#context = new JobContext(job, deployment, services));
    const waker = (this.#waker = new Waker(context));
    const time = services.time ?? new ShardsAndClock(context, waker);
    this.#compatibility = new Compatibility(context);
    this.#ingest = new Ingest(context, time, this.#compatibility, waker);
    this.#fire = new Fire(context, time, waker);
  }

  async ingest(records: readonly InputRecord[], remainingMs: () => number): Promise<void> {
    const deadline = new Deadline(remainingMs, this.#context.graph.longestCalls);
    await this.#compatibility.claim();
    await this.#ingest.run(records, deadline);
  }

  async fire(request: FireRequest, remainingMs: () => number): Promise<FireOutcome> {
    if (request.check) return this.#compatibility.check().then(() => ({ done: true }));
    const deadline = new Deadline(remainingMs, this.#context.graph.longestCalls);
    await this.#compatibility.claim();
    if (!request.reapply) return { done: await this.#fire.run(request, deadline) };
    await reapply(this.#context, this.#waker, request.reapply, deadline);
    return { done: true };
  }
}
