import type { MiddlewareObj } from '@middy/core';
import type { Context } from 'aws-lambda';
import type { JobPlan } from '../src/job/plan.js';
import type { Deployment } from '../src/runtime/deployment.js';
import { type AwsOptions, awsServices } from './aws-services.js';
import { createHandlers } from './handlers.js';

export interface ProductionOptions extends AwsOptions {
  readonly middleware?: MiddlewareObj | MiddlewareObj[];
}

/** The handlers exactly as they are deployed: on the AWS SDK, with logs and metrics. */
export function productionHandlers(job: JobPlan, deployment: Deployment, options: ProductionOptions = {}) {
  const { middleware = [] } = options;
  const services = awsServices(deployment, options);
  const { ingest, fire } = createHandlers(job, deployment, services);

  // Not a middleware, since a user's own could return early and skip it.
  function withMetrics<Event, Reply>(handler: (event: Event, context: Context) => Promise<Reply>) {
    return (event: Event, context: Context) =>
      handler(event, context).finally(() => services.telemetry.flush());
  }

  ingest.use(middleware);
  fire.use(middleware);
  return { ingest: withMetrics(ingest), fire: withMetrics(fire) };
}
