import { SECOND } from '../job/duration.js';
import { inputsOf, type JobPlan } from '../job/plan.js';
import { jobClockOf } from '../state/job-clock.js';
import { SideOutputs } from '../state/side-outputs.js';
import { Table } from '../state/table.js';
import { chooseLayout, defaultGroups } from './choose-layout.js';
import { Compatibility } from './compatibility.js';
import type { Deployment } from './deployment.js';
import { Fire } from './fire.js';
import { Ingest } from './ingest.js';
import type { Invocation, JobContext } from './layout.js';
import { Outlet } from './outlet.js';
import { Results } from './results.js';
import type { FireOutcome, FireRequest, InputRecord, Services } from './services.js';
import { idOf, rejection } from './side-records.js';
import { Waker } from './waker.js';

/** Kept back for sending what is buffered and saving a cursor: this much, or a quarter of a short timeout. */
const WIND_DOWN = 15 * SECOND;

function contextOf(job: JobPlan, deployment: Deployment, services: Services): JobContext {
  const missing = inputsOf(job).find(({ name }) => !Object.hasOwn(deployment.inputs, name));
  if (missing) throw new Error(`The deployment has no stream for the input '${missing.name}'`);
  const table = new Table(services.dynamodb, deployment.table, services.clock);
  const sideOutputs = new SideOutputs(table, deployment.sideOutputRetentionMs);
  return {
    job,
    deployment,
    services,
    table,
    sideOutputs,
    groups: deployment.groups ?? defaultGroups(job),
    jobClock: jobClockOf(table),
    results: new Results(job, deployment),
    async onLost(what) {
      const reason = `State was lost, and results may be missing or wrongly unmatched: ${what}`;
      services.telemetry.error(reason);
      services.telemetry.count('LostState', 1);
      const record = rejection({ id: idOf(reason), source: job.left.name, stage: 'state', reason });
      await sideOutputs.append('rejected', [record.json]);
    },
  };
}

/** One warm function. It serves one invocation at a time, as Lambda's do. */
export class Runtime {
  readonly #context: JobContext;
  readonly #compatibility: Compatibility;
  readonly #ingest: Ingest;
  readonly #fire: Fire;

  constructor(job: JobPlan, deployment: Deployment, services: Services) {
    const context = (this.#context = contextOf(job, deployment, services));
    const [layout, waker] = [chooseLayout(context), new Waker(context)];
    this.#compatibility = new Compatibility(context);
    this.#ingest = new Ingest(context, layout, this.#compatibility, waker);
    this.#fire = new Fire(context, layout, waker);
  }

  async ingest(records: readonly InputRecord[], remainingMs: () => number): Promise<void> {
    await this.#compatibility.claim();
    await this.#ingest.run(records, this.#invocation(remainingMs));
  }

  async fire(request: FireRequest, remainingMs: () => number): Promise<FireOutcome> {
    if (request.check) return this.#compatibility.check().then(() => ({ done: true }));
    await this.#compatibility.claim();
    const invocation = this.#invocation(remainingMs);
    for (const record of request.reapply ?? []) this.#context.results.reapply(record, invocation.outlet.add);
    const done = request.reapply !== undefined || (await this.#fire.run(request, invocation));
    await invocation.outlet.flush();
    return { done };
  }

  #invocation(remainingMs: () => number): Invocation {
    const { deployment, services, sideOutputs } = this.#context;
    const allowed = remainingMs();
    const windDown = Math.min(WIND_DOWN, allowed / 4);
    return {
      outlet: new Outlet(deployment, services, sideOutputs),
      remainingMs,
      isEnding: () => remainingMs() < windDown,
      isWaning: () => remainingMs() < allowed / 2,
    };
  }
}
