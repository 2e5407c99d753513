import { resultRecords } from '../formats/results.js';
import { checkOptions } from './options.js';
import { show } from '../support/show.js';
import type { JobPlan } from './plan.js';
import { planSource, Source, type SourceOptions } from './source.js';

/** A finished job: the default export of a job file. `T` is the type of its results' values. */
export class Job<T = unknown> {
  /** Never set. It carries the results' type. */
  declare readonly resultType?: T;

  constructor(/** @internal */ readonly plan: JobPlan) {}

  /** This job's results as another job's input, keeping their times and dropping repeats. */
  asSource<Value = T>(
    this: Job<Value>,
    name: string,
    options: Pick<SourceOptions<Value>, 'key' | 'deleted' | 'schema'>,
  ): Source<Value> {
    checkOptions('asSource()', options, { key: 'function', deleted: 'function', schema: 'any' });
    return new Source(planSource(name, { ...options, format: resultRecords }, this.plan));
  }
}

/** Checks by shape, since a job file may be bundled with its own copy of this package. */
export function planOfJob(candidate: unknown, where = 'The job'): JobPlan {
  const plan = (candidate as { plan?: Partial<JobPlan> } | undefined)?.plan;
  if (plan?.operation) return plan as JobPlan;
  throw new TypeError(
    `${where} must be a join that ends in apply(), flatApply() or process(), got ${show(candidate)}`,
  );
}
