// Walks a plan's graph.
import { show } from '../support/show.js';
import type { JobPlan, SourcePlan, StepPlan } from './plan.js';

/** Each step once, after the steps that feed it. */
export function stepsOf(job: JobPlan): StepPlan[] {
  const steps = new Set<StepPlan>();
  const visit = (step: StepPlan) => {
    if (steps.has(step)) return;
    step.inputs.forEach(visit);
    steps.add(step);
  };
  visit(job);
  return [...steps];
}

/** Several sources may name one input. */
export function sourcesOf(job: JobPlan, input?: string): SourcePlan[] {
  const sources = stepsOf(job).filter((step) => step.kind === 'source');
  return sources.filter(({ name }) => input === undefined || name === input);
}

/** The job's sources, one for each input name. */
export function inputsOf(job: JobPlan): SourcePlan[] {
  const sources = sourcesOf(job);
  return sources.filter(({ name }, at) => sources.findIndex((other) => other.name === name) === at);
}

/** Whether the job's results are changes to a table, and not events. */
export const isTable = (job: JobPlan): boolean => job.kind === 'table';

/** Goes by shape, since a job file may be bundled with its own copy of this package. */
function planIn(candidate: unknown): StepPlan | undefined {
  const plan = (candidate as { plan?: Partial<StepPlan> } | undefined)?.plan;
  return plan?.inputs ? (plan as StepPlan) : undefined;
}

/** A join that lacks its last part says what that is. */
export function describe(candidate: unknown): string {
  const lacks = (candidate as { lacks?: unknown } | undefined)?.lacks;
  return typeof lacks === 'string' ? `one that still needs ${lacks}` : show(candidate);
}

export function planOfStream(where: string, candidate: unknown): StepPlan {
  const plan = planIn(candidate);
  if (plan && !isTable(plan)) return plan;
  if (plan)
    throw new TypeError(`${where} takes a stream, and a table can only be read by latest() or asOf()`);
  throw new TypeError(`${where} takes a source() or another stream, got ${describe(candidate)}`);
}

/** The right side of a join, if that is a table. An input with no step after it is read as its source is. */
export function planOfTable(candidate: unknown): StepPlan | undefined {
  const plan = planIn(candidate);
  return plan && isTable(plan) ? ((candidate as { source?: SourcePlan }).source ?? plan) : undefined;
}

export function planOfJob(candidate: unknown, where = 'The job'): JobPlan {
  const plan = planIn(candidate);
  if (plan && plan.kind !== 'source') return plan;
  throw new TypeError(
    `${where} must be a join that ends in apply(), flatApply() or process(), or another stream that has been ` +
      `through a step, got ${plan ? `the source '${plan.name}' alone` : describe(candidate)}`,
  );
}

export function needKey(where: string, plan: StepPlan): StepPlan {
  if (plan.hasKey) return plan;
  const keyless = (step: StepPlan): string[] =>
    step.hasKey ? [] : step.kind === 'source' ? [`'${step.name}'`] : step.inputs.flatMap(keyless);
  const names = [...new Set(keyless(plan))];
  throw new TypeError(
    `${where} needs a key, and the stream from ${names.join(' and ')} has none. ` +
      "Give the source a key, call keyBy(), or for a join's left side pass { on }",
  );
}
