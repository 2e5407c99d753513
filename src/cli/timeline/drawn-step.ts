// Which of a job's steps a timeline shows.
import type { JoinPlan, ProcessPlan, Side } from '../../job/plan.js';
import { describeStep } from '../../local/step-tally.js';
import type { JobGraph, Step } from '../../operators/job-graph.js';

export type DrawnPlan = JoinPlan | ProcessPlan;

export interface DrawnStep {
  readonly id: string;
  readonly plan: DrawnPlan;
  readonly title: string;
  /** The inputs that each side's events start from. */
  readonly inputs: Record<Side, readonly string[]>;
}

function canBeDrawn({ plan, operator, inputs }: Step): boolean {
  return plan?.kind === 'process' || (operator.matching !== undefined && inputs.length === 2);
}

/** Without an id, the last join. */
export function chooseStep(graph: JobGraph, id: string | undefined): DrawnStep {
  const joins = graph.steps.filter(canBeDrawn);
  if (joins.length === 0)
    throw new Error('--timeline draws a join of streams or a process(), and the job has neither');
  const step = id === undefined ? joins.at(-1) : joins.find((join) => join.id === id);
  if (!step) {
    const choices = joins.map((join) => `'${join.id}' for ${describeStep(join)}`);
    throw new Error(`The job has no join '${id}'. Give --step ${choices.join(', or ')}`);
  }
  const inputsOn = (wanted: Side) => {
    const port = step.operator.ports.findIndex(({ side, takes }) => side === wanted && takes !== 'rules');
    return [...new Set(step.inputs[port]?.sources.map(({ name }) => name))];
  };
  const inputs = { left: inputsOn('left'), right: inputsOn('right') };
  const title = `${inputs.left.join('+')}.${describeStep(step)}`;
  return { id: step.id, plan: step.plan as DrawnPlan, title, inputs };
}
