import type { Duration, RemovalPolicy } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { IEventBus } from 'aws-cdk-lib/aws-events';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { checkOptions } from '../src/job/options.js';
import { describe, has, isStream } from './resources.js';

/** A `StreamJoin`, or the same two resources imported from another app. */
export interface UpstreamJob {
  readonly outputStream?: IStream;
  readonly stateTable: ITable;
}

/** How to make the streams that the construct is not given. */
export interface StreamSettings {
  /**
   * Makes each stream provisioned, with this many shards. A shard takes 1,000 records and 1 MB a second.
   * @default - on-demand, which costs more than two shards and grows by itself
   */
  readonly shards?: number;

  /**
   * How long each stream keeps its records, and so the longest outage that loses none.
   * @default Duration.hours(24)
   */
  readonly retention?: Duration;
}

export interface StreamJoinProps {
  /** The job file. A relative path starts at the folder of `cdk.json`. */
  readonly job: string;

  /**
   * Each input's stream, by the name in its `source()`. A source made by `asSource()` takes that job's `StreamJoin`.
   * @default - a new stream for each input left out
   */
  readonly inputs?: Readonly<Record<string, IStream | UpstreamJob>>;

  /**
   * Where results go: a stream, a table whose only key is the string `id`, a queue or an event bus.
   * If the job's results are a `table()`, a DynamoDB table is its view, and its only key is the string `key`.
   * @default - a new stream
   */
  readonly output?: IStream | ITable | IQueue | IEventBus;

  /**
   * Whether each record of the output stream holds many results, as JSON Lines, which costs less.
   * Consumers then read it with `decodeResults`.
   * @default false
   */
  readonly packOutput?: boolean;

  /**
   * Streams for side outputs: `late`, `rejected`, and those that the job names.
   * @default - they are kept in the state table
   */
  readonly sideOutputs?: Readonly<Record<string, IStream>>;

  /**
   * How long the state table keeps side output records.
   * @default - until they are deleted
   */
  readonly sideOutputRetention?: Duration;

  /**
   * Settings for the streams made here.
   * @default - on-demand streams that keep their records for a day
   */
  readonly streams?: StreamSettings;

  /**
   * Whether large bodies go to an S3 bucket of the job's own. Without one they go to the table, which costs more.
   * @default true
   */
  readonly bucket?: boolean;

  /**
   * Encrypts the state table, the bucket and the streams made here.
   * @default - keys that AWS manages
   */
  readonly encryptionKey?: IKey;

  /**
   * How many key groups share the work. A deploy may raise or lower it, and the state is kept.
   * @default 1
   */
  readonly groups?: number;

  /**
   * Change it to start afresh: a new state table, and the inputs read again from `startAt`.
   * @default 1
   */
  readonly stateVersion?: number | string;

  /**
   * Skips records that arrived before this second. Give a fixed date in the past: changing it needs a new `stateVersion`.
   * @default - the oldest record in each stream
   */
  readonly startAt?: Date;

  /**
   * Each function's memory in MB. A third of it caches state.
   * @default 1024
   */
  readonly memorySize?: number;

  /**
   * The most records that one invocation takes from a shard.
   * @default 10000
   */
  readonly batchSize?: number;

  /**
   * How long Lambda gathers records for a batch, which sets the pace of the whole job. Longer is cheaper and slower.
   * @default Duration.seconds(1)
   */
  readonly maxBatchingWindow?: Duration;

  /**
   * Environment variables for the job's code.
   * @default - none
   */
  readonly environment?: Readonly<Record<string, string>>;

  /**
   * A file whose default export is a middy middleware, or an array of them, for both functions.
   * @default - none
   */
  readonly middleware?: string;

  /**
   * What happens to the state table, the bucket, the logs and the streams made here when they leave the stack.
   * @default - the table, bucket and logs are retained; the streams, which are billed by the hour, are deleted
   */
  readonly removalPolicy?: RemovalPolicy;

  /** @default RetentionDays.ONE_MONTH */
  readonly logRetention?: RetentionDays;

  /**
   * Told when an alarm goes off or clears.
   * @default - alarms have no action
   */
  readonly alarmTopic?: ITopic;

  /**
   * The watermark lag that sets off an alarm.
   * @default - 15 minutes more than the largest `maxOutOfOrder` and `idleAfter`, or 5 minutes and 30 s if unset
   */
  readonly maxWatermarkLag?: Duration;

  /**
   * Whether to make a CloudWatch dashboard. It costs $3 a month beyond an account's first three.
   * @default true
   */
  readonly dashboard?: boolean;
}

/** Catches what types cannot: JavaScript callers, and apps run without a type check. */
export function checkProps(where: string, props: StreamJoinProps): void {
  checkOptions(where, props, {
    job: 'string',
    inputs: 'any',
    output: 'any',
    packOutput: 'boolean',
    sideOutputs: 'any',
    sideOutputRetention: 'any',
    streams: 'any',
    bucket: 'any',
    encryptionKey: 'any',
    groups: 'any',
    stateVersion: 'any',
    startAt: 'any',
    memorySize: 'any',
    batchSize: 'any',
    maxBatchingWindow: 'any',
    environment: 'any',
    middleware: 'string',
    removalPolicy: 'string',
    logRetention: 'any',
    alarmTopic: 'any',
    maxWatermarkLag: 'any',
    dashboard: 'boolean',
  } as const satisfies Record<keyof StreamJoinProps, unknown>);

  function expect<Name extends keyof StreamJoinProps>(
    name: Name,
    description: string,
    holds: (value: NonNullable<StreamJoinProps[Name]>) => boolean,
  ) {
    const value = props[name];
    if (value === undefined || (value !== null && holds(value))) return;
    throw new TypeError(`${where}: ${name} must be ${description}, got ${describe(value)}`);
  }
  const wholeNumber = (name: 'groups' | 'memorySize' | 'batchSize', least: number, most: number) =>
    expect(
      name,
      `a whole number from ${least} to ${most}`,
      (n) => Number.isInteger(n) && n >= least && n <= most,
    );
  const millisOf = (duration: Duration) => duration.toMilliseconds?.() ?? NaN;

  if (!props.job)
    throw new TypeError(`${where}: job must be the path of a job file, got ${describe(props.job)}`);
  const isByName = (value: object) =>
    typeof value === 'object' && !Array.isArray(value) && !has(value, 'node');
  expect('inputs', "an object with each input's stream under its name", isByName);
  expect('sideOutputs', "an object with each side output's stream under its name", isByName);
  expect('streams', 'settings such as { shards: 1 }', isByName);
  checkOptions(`${where}: streams`, props.streams ?? {}, { shards: 'any', retention: 'any' });
  expect(
    'streams',
    '{ shards } with a whole number above zero',
    ({ shards = 1 }) => Number.isInteger(shards) && shards > 0,
  );
  expect(
    'streams',
    '{ retention } with a CDK Duration',
    ({ retention }) => retention === undefined || has(retention, 'toHours'),
  );
  expect(
    'packOutput',
    'left out unless output is a stream',
    (packs) => !packs || props.output === undefined || isStream(props.output),
  );
  expect('bucket', 'true or false, since the job makes its own', (bucket) => typeof bucket === 'boolean');
  expect('encryptionKey', 'a KMS key', (key) => has(key, 'keyArn'));
  wholeNumber('groups', 1, 1024);
  wholeNumber('memorySize', 128, 10_240);
  wholeNumber('batchSize', 1, 10_000);
  expect('stateVersion', 'a number, or letters and digits', (version) => /^[\w.-]+$/.test(String(version)));
  expect('startAt', 'a Date since 1970', (date) => date.getTime?.() >= 0);
  expect('startAt', 'in the past, or AWS refuses it', (date) => date.getTime() <= Date.now());
  expect('sideOutputRetention', 'a CDK Duration above zero', (duration) => millisOf(duration) > 0);
  expect('maxWatermarkLag', 'a CDK Duration above zero', (duration) => millisOf(duration) > 0);
  expect(
    'maxBatchingWindow',
    'a CDK Duration of up to 5 minutes',
    (duration) => millisOf(duration) <= 300_000,
  );
  expect('environment', 'free of names that start with KINESIS_JOIN_', (variables) =>
    Object.keys(variables).every((name) => !name.startsWith('KINESIS_JOIN_')),
  );
}
