import type { MiddlewareObj } from '@middy/core';
import type { Context } from 'aws-lambda';
import type { JobPlan } from '../src/job/plan.js';
import type { Deployment } from '../src/runtime/deployment.js';
import { awsServices, type ClientOverrides } from './aws-services.js';
import { createHandlers } from './handlers.js';

export interface ProductionOptions {
  readonly clients?: ClientOverrides;
  readonly middleware?: MiddlewareObj | MiddlewareObj[];
}

/** The handlers exactly as they are deployed: on the AWS SDK, with logs and metrics. */
export function productionHandlers(job: JobPlan, deployment: Deployment, options: ProductionOptions = {}) {
  const { clients, middleware = [] } = options;
  const services = awsServices(deployment, clients);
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
