import type { TablePlan } from '../../job/plan.js';
import type { Operator } from '../operator.js';
import { dependantsOperator, groupsOperator, movesOperator, parentsOperator } from './foreign-key.js';
import { newestOperator, rowFunctionOperator, sameKeyOperator, versionsOperator } from './own-key.js';

export function tableStageOperator(plan: TablePlan): Operator {
  switch (plan.stage) {
    case 'newest':
      return newestOperator;
    case 'filter':
    case 'map':
      return rowFunctionOperator(plan.stage, plan.call);
    case 'sameKey':
      return sameKeyOperator(plan.join);
    case 'moves':
      return movesOperator(plan.call);
    case 'parents':
      return parentsOperator(plan.join);
    case 'dependants':
      return dependantsOperator(plan.join);
    case 'groups':
      return groupsOperator;
    case 'versions':
      return versionsOperator;
  }
}
