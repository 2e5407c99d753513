import { DynamoDBClient, type DynamoDBClientConfig } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { SECOND } from '../src/job/duration.js';
import type { Deployment } from '../src/runtime/deployment.js';
import type { Services } from '../src/runtime/services.js';
import { systemClock } from '../src/support/clock.js';
import { JOB_NAME_VARIABLE } from './environment.js';
import { withFastPuts, withFastQueries } from './fast-replies.js';
import { OneShotSha256 } from './sha256.js';
import { PowertoolsTelemetry } from './telemetry.js';

const MiB = 1024 * 1024;
const LONGEST_SQS_DELAY_SECONDS = 900;

type ClientConfig = Pick<
  DynamoDBClientConfig,
  'region' | 'credentials' | 'requestHandler' | 'maxAttempts'
> & {
  endpoint?: string;
};

/** Replaces settings of each SDK client, such as its `endpoint` or `requestHandler`. */
export type ClientOverrides = Partial<Record<'dynamodb' | 'kinesis' | 'sqs', ClientConfig>>;

export interface AwsServices extends Services {
  readonly telemetry: PowertoolsTelemetry;
}

/** The services of a deployed function. */
export function awsServices({ wakeQueueUrl }: Deployment, overrides: ClientOverrides = {}): AwsServices {
  const memoryBytes = Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE ?? 1024) * MiB;
  return {
    dynamodb: withFastQueries(new DynamoDBClient({ ...clientConfig(), ...overrides.dynamodb })),
    kinesis: withFastPuts(new KinesisClient({ ...clientConfig(), ...overrides.kinesis })),
    wake: wakeQueueUrl
      ? wakeThrough(new SQSClient({ ...clientConfig(), ...overrides.sqs }), wakeQueueUrl)
      : undefined,
    clock: systemClock,
    telemetry: new PowertoolsTelemetry(process.env[JOB_NAME_VARIABLE] ?? 'kinesis-join'),
    cacheBytes: Math.floor(memoryBytes / 3),
  };
}

/** A batch takes several calls, and by default the SDK spends more on each than the join does on fifty events. */
function clientConfig() {
  return { requestHandler: httpHandler(), cacheMiddleware: true, sha256: OneShotSha256 };
}

/**
 * Left alone, the SDK waits for ever on a dead connection, and opens an HTTP/2 session for each Kinesis call.
 * Three pools of this size stay under Lambda's 1,024 file descriptors.
 */
function httpHandler(): NodeHttpHandler {
  const pool = { keepAlive: true, maxSockets: 256 };
  return new NodeHttpHandler({
    httpAgent: pool,
    httpsAgent: pool,
    connectionTimeout: 3 * SECOND,
    requestTimeout: 10 * SECOND,
    throwOnRequestTimeout: true,
  });
}

function wakeThrough(sqs: SQSClient, queueUrl: string): Services['wake'] {
  return async (request, delayMs) => {
    await sqs.send(
      new SendMessageCommand({
        QueueUrl: queueUrl,
        MessageBody: JSON.stringify(request),
        // Rounded up: a run that comes early finds nothing due.
        DelaySeconds: Math.min(Math.max(Math.ceil(delayMs / SECOND), 0), LONGEST_SQS_DELAY_SECONDS),
      }),
    );
  };
}
