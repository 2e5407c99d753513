import { CfnOutput, Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import type { Alarm, Dashboard, Metric, MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { IGrantable, IPrincipal } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { type ILogGroup, LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { connectEndpoints } from './endpoints.js';
import { Engine } from './engine.js';
import { AllRoles } from './grantee.js';
import { packageJob, planJob } from './job-code.js';
import { type AlarmName, createAlarms, createDashboard, jobMetric, type MetricName } from './monitoring.js';
import { checkProps, type StreamJoinProps } from './props.js';
import { createQueue } from './queues.js';

/** Deploys a job file: its functions, state table, bucket, schedule and alarms, and the streams it is not given. */
export class StreamJoin extends Construct implements IGrantable {
  /** Both functions' roles, since the job's code runs in both: `secret.grantRead(join)`. */
  readonly grantPrincipal: IPrincipal;
  /** Each input's stream, by name. */
  readonly inputs: Readonly<Record<string, IStream>>;
  /** Undefined when results go to a table, a queue or a bus. */
  readonly outputStream: IStream | undefined;
  readonly stateTable: ITable;
  /** Undefined with `bucket: false`. */
  readonly bucket: IBucket | undefined;
  /** Reads every input, and runs the steps that keep no state. */
  readonly ingestFunction: LambdaFunction;
  /** Moves the watermark, and runs the steps that keep state. */
  readonly fireFunction: LambdaFunction;
  readonly logGroup: ILogGroup;
  readonly alarms: Readonly<Record<AlarmName, Alarm>>;
  readonly dashboard: Dashboard | undefined;

  readonly #jobName: string;

  constructor(scope: Construct, id: string, props: StreamJoinProps) {
    super(scope, id);
    const where = `StreamJoin '${id}'`;
    checkProps(where, props);
    const plan = planJob(props);
    const jobName = (this.#jobName = nameOf(this));
    const endpoints = connectEndpoints(this, where, plan, props);
    const logGroup = new LogGroup(this, 'Logs', {
      retention: props.logRetention ?? RetentionDays.ONE_MONTH,
      removalPolicy: props.removalPolicy ?? RemovalPolicy.RETAIN,
    });
    // A record too large for any invocation never reaches the job. Lambda leaves its position here.
    const skippedRecords = createQueue(this, 'SkippedRecords', 'This is itself a queue of last resort.', {
      retentionPeriod: Duration.days(14),
    });
    const { table, bucket, ingest, fire } = new Engine(this, `V${props.stateVersion ?? 1}`, {
      ...props,
      code: packageJob(this, props, endpoints.output.destination),
      jobName,
      endpoints,
      logGroup,
      skippedRecords,
    });

    this.inputs = Object.fromEntries(endpoints.inputs.map(({ name, stream }) => [name, stream]));
    this.outputStream = endpoints.output.stream;
    this.stateTable = table;
    this.bucket = bucket;
    this.grantPrincipal = new AllRoles(ingest.grantPrincipal, fire.grantPrincipal);
    this.ingestFunction = ingest;
    this.fireFunction = fire;
    this.logGroup = logGroup;

    const monitored = { jobName, plan, table, ingest, fire, skippedRecords };
    this.alarms = createAlarms(this, monitored, props);
    this.dashboard =
      (props.dashboard ?? true) ? createDashboard(this, monitored, Object.values(this.alarms)) : undefined;

    // The CLI finds a stack's jobs by this description.
    new CfnOutput(this, 'Job', { description: 'kinesis-join job', value: ingest.functionName });
  }

  /** One of the job's own metrics. */
  metric(name: MetricName, options?: MetricOptions): Metric {
    return jobMetric(this.#jobName, name, options);
  }
}

/** Unique in an account and region, and the same across state versions: `Stack/Path/To/Join`. */
function nameOf(join: Construct): string {
  const stack = Stack.of(join);
  return stack.stackName + join.node.path.slice(stack.node.path.length);
}
