import type { CloudFormationCustomResourceEvent, Context } from 'aws-lambda';
import { planOfJob } from '../src/job/graph.js';
import { type Deployment, DEPLOYMENT_VARIABLE } from '../src/runtime/deployment.js';
import { boundGarbage, keepBatchesYoung } from '../src/support/collector.js';
import type { OptionalServices } from './aws-services.js';
import { answerCloudFormation } from './custom-resource.js';
import { productionHandlers, type ProductionOptions } from './production.js';

type Handlers = ReturnType<typeof productionHandlers>;

/**
 * What a job's bundle exports. The user's files come as `import()` promises,
 * so that one that cannot load on Lambda fails the deploy with its own message.
 */
export function bundleExports(
  optional: OptionalServices,
  jobFile: Promise<{ default: unknown }>,
  middlewareFile?: Promise<{ default: ProductionOptions['middleware'] }>,
) {
  keepBatchesYoung();
  boundGarbage();
  const loading = Promise.all([jobFile, middlewareFile]).then(([job, middleware]) => {
    if (middleware && !middleware.default) throw new Error('The middleware file has no default export');
    const plan = planOfJob(job.default);
    const deployment = JSON.parse(process.env[DEPLOYMENT_VARIABLE]!) as Deployment;
    return {
      plan,
      deployment,
      handlers: productionHandlers(plan, deployment, { ...optional, middleware: middleware?.default }),
    };
  });
  loading.catch(() => {}); // Each invocation reports it.

  const ingest: Handlers['ingest'] = async (event, context) =>
    (await loading).handlers.ingest(event, context);
  const fire: Handlers['fire'] = async (event, context) => (await loading).handlers.fire(event, context);

  const check = (event: CloudFormationCustomResourceEvent, context: Context) =>
    answerCloudFormation(event, async () => {
      const { plan, deployment } = await loading;
      // Without the user's middleware, which may need permissions that only the other two functions have.
      await productionHandlers(plan, deployment, optional).fire({ check: true }, context);
    });

  return { ingest, fire, check };
}
