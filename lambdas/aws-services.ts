import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { DynamoTable } from '../src/aws/dynamo-table.js';
import { KinesisStreams } from '../src/aws/kinesis-streams.js';
import { QueueSink } from '../src/aws/queue-sink.js';
import { StreamSink } from '../src/aws/stream-sink.js';
import { TableSink } from '../src/aws/table-sink.js';
import { ViewSink } from '../src/aws/view-sink.js';
import { SECOND } from '../src/job/duration.js';
import type { Deployment, Destination } from '../src/runtime/deployment.js';
import type { Services, Sink } from '../src/runtime/services.js';
import { systemClock } from '../src/support/clock.js';
import { type ClientOverrides, clientsByRegion } from './clients.js';
import { JOB_NAME_VARIABLE } from './environment.js';
import { withFastPuts, withFastQueries } from './fast-replies.js';
import type { openBucket } from './optional/bucket.js';
import type { openBus } from './optional/bus.js';
import { PowertoolsTelemetry } from './telemetry.js';

const MiB = 1024 * 1024;
const LONGEST_SQS_DELAY_SECONDS = 900;

/** What `optional/` exports. Each is passed in where it is needed, so that other bundles lack its SDK client. */
export interface OptionalServices {
  readonly openBucket?: typeof openBucket;
  readonly openBus?: typeof openBus;
}

export interface AwsOptions extends OptionalServices {
  readonly clients?: ClientOverrides;
}

export interface AwsServices extends Services {
  readonly telemetry: PowertoolsTelemetry;
}

/** The services of a deployed function. */
export function awsServices({ bucket, wakeQueueUrl }: Deployment, options: AwsOptions = {}): AwsServices {
  const { clients = {} } = options;
  const jobName = process.env[JOB_NAME_VARIABLE] ?? 'kinesis-join';
  const memoryBytes = Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE ?? 1024) * MiB;
  const dynamodb = clientsByRegion((config) => withFastQueries(new DynamoDBClient(config)), clients.dynamodb);
  const kinesis = clientsByRegion((config) => withFastPuts(new KinesisClient(config)), clients.kinesis);
  const sqs = clientsByRegion((config) => new SQSClient(config), clients.sqs);
  let busSink: Sink | undefined;

  function sink(to: Destination): Sink {
    if ('stream' in to) return new StreamSink(kinesis(to.stream), to.stream);
    if ('table' in to) return new TableSink(dynamodb(to.table), to.table);
    if ('view' in to) return new ViewSink(dynamodb(to.view), to.view, systemClock);
    if ('queue' in to) return new QueueSink(sqs(to.queue), to.queue);
    // Only the output can be a bus, so there is one at most.
    return (busSink ??= bundled(options, 'openBus')(to.bus, jobName, clients.eventbridge));
  }

  return {
    table: (name) => new DynamoTable(dynamodb(name), name),
    bucket: bucket ? bundled(options, 'openBucket')(bucket, clients.s3) : undefined,
    // Lambda reads only the streams of its own region.
    streams: new KinesisStreams(kinesis()),
    sink,
    wake: wakeQueueUrl ? wakeThrough(sqs(), wakeQueueUrl) : undefined,
    clock: systemClock,
    telemetry: new PowertoolsTelemetry(jobName),
    cacheBytes: Math.floor(memoryBytes / 3),
  };
}

function bundled<Name extends keyof OptionalServices>(optional: OptionalServices, name: Name) {
  const open = optional[name];
  if (open) return open;
  throw new Error(`The deployment needs ${name}, which this code was bundled without`);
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
