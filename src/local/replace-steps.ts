import { stepsOf } from '../job/graph.js';
import type { JobPlan, StepPlan } from '../job/plan.js';

/** The same graph, with each step as `replace` gives it. */
export function withStepsReplaced(job: JobPlan, replace: (step: StepPlan) => StepPlan): JobPlan {
  const made = new Map<StepPlan, StepPlan>();
  for (const step of stepsOf(job)) {
    const inputs = step.inputs.map((input) => made.get(input)!);
    made.set(step, inputs.length === 0 ? replace(step) : { ...replace(step), inputs });
  }
  return made.get(job)!;
}
