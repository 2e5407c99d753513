import { CustomResource, Duration, Stack, Validations } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction as LambdaTarget } from 'aws-cdk-lib/aws-events-targets';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import { KinesisEventSource, SqsDlq, SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { FIRE_FUNCTION_VARIABLE, JOB_NAME_VARIABLE } from '../lambdas/environment.js';
import { SECOND } from '../src/job/duration.js';
import { type Deployment, DEPLOYMENT_VARIABLE } from '../src/runtime/deployment.js';
import { createBucket } from './bucket.js';
import type { Endpoints } from './endpoints.js';
import type { JobCode } from './job-code.js';
import { streamOutput } from './output.js';
import {
  grantBucket,
  grantState,
  grantStateCheck,
  grantTimerIndexes,
  grantWake,
  grantWatchInputs,
} from './permissions.js';
import type { StreamJoinProps } from './props.js';
import { createQueue } from './queues.js';
import { isSameStream, tableAddress } from './resources.js';
import { createStateTable } from './state-table.js';

const INGEST_TIMEOUT = Duration.minutes(5);
/** While batches keep coming, one invocation goes on making passes for this long, with its state in memory. */
const FIRE_TIMEOUT = Duration.minutes(5);
const CHECK_TIMEOUT = Duration.minutes(1);
const BATCHING_WINDOW = Duration.seconds(1);

export interface EngineProps extends StreamJoinProps {
  readonly jobName: string;
  readonly code: JobCode;
  readonly endpoints: Endpoints;
  readonly logGroup: ILogGroup;
  readonly skippedRecords: IQueue;
}

/**
 * A state table, its bucket and all that writes to them, which a new `stateVersion` replaces together. The functions must
 * go too: an old mapping would feed the new table until CloudFormation deleted it, and Lambda allows only
 * one mapping between a stream and a function.
 */
export class Engine extends Construct {
  readonly table: ITable;
  readonly bucket: IBucket | undefined;
  readonly ingest: lambda.Function;
  readonly fire: lambda.Function;

  readonly #props: EngineProps;
  readonly #wakeQueue: IQueue;
  /** Epoch seconds, as mappings take it. */
  readonly #startAtSeconds: number | undefined;
  readonly #environment: Record<string, string>;

  constructor(scope: Construct, id: string, props: EngineProps) {
    super(scope, id);
    this.#props = props;
    this.#startAtSeconds = props.startAt && Math.floor(props.startAt.getTime() / SECOND);
    this.table = createStateTable(this, props);
    this.bucket = (props.bucket ?? true) ? createBucket(this, props) : undefined;
    this.#wakeQueue = createQueue(
      this,
      'Wake',
      'A message only hastens what the next scheduled run does anyway.',
      {
        visibilityTimeout: FIRE_TIMEOUT.plus(Duration.seconds(30)),
        retentionPeriod: Duration.minutes(10),
      },
    );
    this.#environment = {
      ...props.environment,
      [JOB_NAME_VARIABLE]: props.jobName,
      [DEPLOYMENT_VARIABLE]: Stack.of(this).toJsonString(this.#deployment()),
    };

    this.fire = this.#addFire();
    this.ingest = this.#addIngest();
    // New ingest code may wait for what only new fire code does, such as upgrading the stored format.
    this.ingest.node.defaultChild!.node.addDependency(this.fire.node.defaultChild!);
    const check = this.#addStateCheck();
    const { output, sideOutputs } = props.endpoints;
    const outputs = [output, ...Object.values(sideOutputs).map(streamOutput)];
    for (const worker of [this.ingest, this.fire]) {
      grantState(worker, this.table);
      if (this.bucket) grantBucket(worker.role!, this.bucket);
      for (const { grantSend, isFireOnly } of outputs)
        if (worker === this.fire || !isFireOnly) grantSend(worker);
      grantWake(worker, this.#wakeQueue);
      // A refused deploy leaves the running code and its permissions untouched.
      for (const part of [worker, worker.role!]) part.node.addDependency(check);
    }
  }

  #deployment(): Deployment {
    const { endpoints, groups, maxBatchingWindow = BATCHING_WINDOW, sideOutputRetention } = this.#props;
    const { inputs, output, sideOutputs } = endpoints;
    return {
      table: this.table.tableName,
      bucket: this.bucket?.bucketName,
      groups,
      batchingWindowMs: maxBatchingWindow.toMilliseconds(),
      inputs: Object.fromEntries(
        inputs.map(({ name, stream, upstreamTable }) => [
          name,
          { stream: stream.streamArn, upstreamTable: upstreamTable && tableAddress(this, upstreamTable) },
        ]),
      ),
      startAt: this.#startAtSeconds && this.#startAtSeconds * SECOND,
      output: output.destination,
      packOutput: this.#props.packOutput,
      sideOutputStreams: Object.fromEntries(
        Object.entries(sideOutputs).map(([name, { streamArn }]) => [name, streamArn]),
      ),
      sideOutputRetentionMs: sideOutputRetention?.toMilliseconds(),
      wakeQueueUrl: this.#wakeQueue.queueUrl,
    };
  }

  #addIngest(): lambda.Function {
    const {
      endpoints,
      batchSize = 10_000,
      maxBatchingWindow = BATCHING_WINDOW,
      skippedRecords,
    } = this.#props;
    const ingest = this.#addFunction('Ingest', { handler: 'index.ingest', timeout: INGEST_TIMEOUT });
    ingest.addEnvironment(FIRE_FUNCTION_VARIABLE, this.fire.functionName);

    const streams = endpoints.inputs
      .map(({ stream }) => stream)
      .filter((stream, at, all) => all.findIndex((other) => isSameStream(other, stream)) === at);
    for (const stream of streams) {
      // Retries and record age keep Lambda's default, which is no limit: a skipped record is a wrong join.
      const source = new KinesisEventSource(stream, {
        startingPosition: this.#startAtSeconds
          ? lambda.StartingPosition.AT_TIMESTAMP
          : lambda.StartingPosition.TRIM_HORIZON,
        startingPositionTimestamp: this.#startAtSeconds || undefined,
        batchSize,
        maxBatchingWindow,
        parallelizationFactor: 1,
        reportBatchItemFailures: true,
        bisectBatchOnError: true,
        onFailure: new SqsDlq(skippedRecords),
      });
      ingest.addEventSource(source);
    }
    this.node.addValidation({ validate: () => unsafeMappings(ingest) });
    return ingest;
  }

  #addFire(): lambda.Function {
    const fire = this.#addFunction('Fire', {
      handler: 'index.fire',
      timeout: FIRE_TIMEOUT,
      // It wakes itself through the queue while work is left, and Lambda would cut that chain at 16 runs.
      recursiveLoop: lambda.RecursiveLoop.ALLOW,
      // The next minute's run is the retry.
      retryAttempts: 0,
      maxEventAge: Duration.minutes(1),
    });
    fire.addEventSource(new SqsEventSource(this.#wakeQueue, { batchSize: 1 }));
    new Rule(this, 'Schedule', {
      schedule: Schedule.rate(Duration.minutes(1)),
      targets: [new LambdaTarget(fire)],
    });
    grantWatchInputs(fire, this.#props.endpoints.inputs);
    grantTimerIndexes(fire, this.table);
    return fire;
  }

  /** Runs the new code against the stored state during a deploy, and fails the deploy if they do not fit. */
  #addStateCheck(): CustomResource {
    const check = this.#addFunction('Check', { handler: 'index.check', timeout: CHECK_TIMEOUT });
    grantStateCheck(check, this.table);
    return new CustomResource(this, 'StateCheck', {
      resourceType: 'Custom::KinesisJoinStateCheck',
      serviceToken: check.functionArn,
      serviceTimeout: Duration.minutes(5),
      // CloudFormation calls it again only when a property changes.
      properties: { Code: this.#props.code.hash, Environment: this.#environment },
    });
  }

  #addFunction(id: string, options: lambda.FunctionOptions & { handler: string }): lambda.Function {
    const { code, jobName, logGroup, memorySize = 1024 } = this.#props;
    // The default role could write to every log group in the account.
    const role = new Role(this, `${id}Role`, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    logGroup.grantWrite(role);
    const created = new lambda.Function(this, id, {
      description: `${id} function of the kinesis-join job ${jobName}`,
      runtime: lambda.Runtime.NODEJS_24_X,
      architecture: lambda.Architecture.ARM_64,
      code: code.asset,
      environment: this.#environment,
      memorySize,
      logGroup,
      role,
      ...options,
    });
    Validations.of(created).acknowledge({
      id: 'AwsSolutions-L1',
      reason: 'The bundle is tested on this runtime.',
    });
    return created;
  }
}

/** No prop sets these, but an aspect or an escape hatch could. */
function unsafeMappings(ingest: Construct): string[] {
  return ingest.node
    .findAll()
    .filter((child) => child instanceof lambda.CfnEventSourceMapping)
    .filter(({ parallelizationFactor = 1 }) => parallelizationFactor !== 1)
    .map(
      ({ node }) => `${node.path}: parallelizationFactor must be 1, since a job reads each shard in order`,
    );
}
