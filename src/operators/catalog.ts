// The one place that knows every kind of step. A kind that is not handled here fails to compile.
import { stepsOf } from '../job/graph.js';
import type { JobPlan, StepPlan } from '../job/plan.js';
import { asOfOperator } from './as-of.js';
import { intervalOperator } from './interval.js';
import { latestOperator } from './latest.js';
import { mapAsyncOperator } from './map-async.js';
import type { Operator } from './operator.js';
import { processOperator } from './process.js';
import { functionOperator, sourceOperator, unionOperator } from './stateless.js';
import { tableStageOperator } from './tables/table.js';
import { windowOperator } from './window.js';

export function operatorOf(plan: StepPlan): Operator {
  switch (plan.kind) {
    case 'source':
      return sourceOperator(plan);
    case 'filter':
    case 'map':
    case 'flatMap':
    case 'keyBy':
      return functionOperator(plan);
    case 'mapAsync':
      return mapAsyncOperator(plan);
    case 'union':
      return unionOperator(plan);
    case 'window':
      return windowOperator(plan);
    case 'interval':
      return intervalOperator(plan);
    case 'latest':
      return latestOperator(plan);
    case 'asOf':
      return asOfOperator(plan);
    case 'process':
      return processOperator(plan);
    case 'table':
      return tableStageOperator(plan);
  }
}

/** The job as it would be written, without its functions. */
export function describeJob(plan: JobPlan): string {
  return operatorOf(plan).describe(plan.inputs.map(describeJob));
}

/** The job's named side outputs, or undefined if it names them as it runs. */
export function sideOutputsOf(job: JobPlan): string[] | undefined {
  const named = stepsOf(job).map((step) => operatorOf(step).sideOutputs ?? []);
  return named.includes('any') ? undefined : [...new Set(named.flat())];
}
