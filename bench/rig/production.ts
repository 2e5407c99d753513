import { productionHandlers } from '../../lambdas/production.js';
import { systemClock } from '../../src/support/clock.js';

const CONTEXT = { getRemainingTimeInMillis: () => 60_000 };

/** One instance of a deployed function, on simulated time. */
export function productionInstance(
  job,
  deployment,
  handler,
  { endpoint = 'http://127.0.0.1:9', ...transport },
) {
  const client = {
    region: 'us-east-1',
    credentials: { accessKeyId: 'bench', secretAccessKey: 'bench' },
    endpoint,
    ...transport,
  };
  const clients = { dynamodb: client, kinesis: client, sqs: client };
  const handlers = productionHandlers(
    job.plan,
    { ...deployment, wakeQueueUrl: `${endpoint}/0/wake` },
    { clients },
  );
  return (event, now) => {
    systemClock.now = () => now;
    return handlers[handler](event, CONTEXT);
  };
}
