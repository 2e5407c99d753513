import { once } from 'node:events';
import { createServer } from 'node:http';
import { awsServices } from '../../lambdas/aws-services.js';
import { openBucket } from '../../lambdas/optional/bucket.js';
import { openBus } from '../../lambdas/optional/bus.js';

export async function serve(answer) {
  const server = createServer(answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  };
}

/** Options that send every deployed client to one endpoint, and leave its transport as it is. */
export function optionsFor(endpoint, settings = {}) {
  const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };
  const client = { endpoint, region: 'us-east-1', credentials, ...settings };
  const clients = { dynamodb: client, kinesis: client, sqs: client, s3: client, eventbridge: client };
  return { clients, openBucket, openBus };
}

export function servicesAt(endpoint, settings) {
  const deployment = { bucket: 'bodies', wakeQueueUrl: `${endpoint}/0/wake` };
  return awsServices(deployment, optionsFor(endpoint, settings));
}
