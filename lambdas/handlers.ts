import middy from '@middy/core';
import type { Context, KinesisStreamBatchResponse, SQSEvent } from 'aws-lambda';
import type { JobPlan } from '../src/job/plan.js';
import type { Deployment } from '../src/runtime/deployment.js';
import { PartlyIngested } from '../src/runtime/ingest.js';
import { Runtime } from '../src/runtime/runtime.js';
import type { FireOutcome, FireRequest, InputRecord, Services } from '../src/runtime/services.js';

// Middy's early timeout would answer Lambda while the work went on, and the next invocation would share its caches.
const OPTIONS = { timeoutEarlyInMillis: 0 };

export function createHandlers(job: JobPlan, deployment: Deployment, services: Services) {
  const runtime = new Runtime(job, deployment, services);

  async function ingest(
    event: { Records: InputRecord[] },
    context: Context,
  ): Promise<KinesisStreamBatchResponse> {
    try {
      await runtime.ingest(event.Records, () => context.getRemainingTimeInMillis());
      return { batchItemFailures: [] };
    } catch (error) {
      if (!(error instanceof PartlyIngested)) throw error;
      services.telemetry.error(error.message, error.cause);
      services.telemetry.count('Errors', 1);
      return { batchItemFailures: [{ itemIdentifier: error.resumeAt }] };
    }
  }

  /** A scheduled event has none of a request's fields, and so asks for an ordinary run. */
  async function fire(event: FireRequest | SQSEvent, context: Context): Promise<FireOutcome> {
    const requests =
      'Records' in event ? event.Records.map(({ body }) => JSON.parse(body) as FireRequest) : [event];
    let done = true;
    for (const request of requests) {
      if (!(await runtime.fire(request, () => context.getRemainingTimeInMillis())).done) done = false;
    }
    return { done };
  }

  return {
    ingest: middy<Parameters<typeof ingest>[0], KinesisStreamBatchResponse>(OPTIONS).handler(ingest),
    fire: middy<Parameters<typeof fire>[0], FireOutcome>(OPTIONS).handler(fire),
  };
}
