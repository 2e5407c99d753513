import { readFileSync } from 'node:fs';
import { Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { AttributeType, Table } from 'aws-cdk-lib/aws-dynamodb';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { CfnEventSourceMapping } from 'aws-cdk-lib/aws-lambda';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { StreamJoin } from 'kinesis-join/cdk';
import { tableDefinition } from '../../src/aws/table-schema.js';
import { build, deploy, deployed, jobFile } from './stacks.js';

const ARN = 'arn:aws:kinesis:us-east-1:000000000000:stream/mine';
const STRING_ID = { name: 'id', type: AttributeType.STRING };

const streamMappings = (stack) =>
  stack.all('AWS::Lambda::EventSourceMapping').filter((it) => it.StartingPosition);
const ids = (resources) => resources.map(({ id }) => id);

describe('by default', () => {
  let stack;
  beforeAll(() => (stack = deploy()));

  test('the table is the one the runtime expects, and outlives the stack', () => {
    const { TableName, AttributeDefinitions, ...definition } = tableDefinition(stack.deployment().table);
    const [table] = stack.all('AWS::DynamoDB::Table');
    expect(table).toMatchObject({
      ...definition,
      id: TableName,
      TimeToLiveSpecification: { AttributeName: 'ttl', Enabled: true },
      SSESpecification: { SSEEnabled: true },
      DeletionPolicy: 'Retain',
      UpdateReplacePolicy: 'Retain',
    });
    expect(new Set(table.AttributeDefinitions)).toEqual(new Set(AttributeDefinitions));
  });

  test('every resource of the first release keeps its logical id, so that an upgrade replaces none', () => {
    const released = Object.entries(JSON.parse(readFileSync('test/infra/released-resources.json', 'utf8')));
    expect(released).toHaveLength(36);
    expect(released.filter(([id, type]) => !ids(stack.all(type)).includes(id))).toEqual([]);
    const indexes = stack.all('AWS::DynamoDB::Table')[0].GlobalSecondaryIndexes;
    expect(indexes.map(({ IndexName }) => IndexName)).toEqual(['eventTimers', 'processingTimers']);
  });

  test('the bucket is private and encrypted, empties itself, and stays with the table', () => {
    expect(stack.all('AWS::S3::Bucket')).toMatchObject([
      {
        id: stack.deployment().bucket,
        PublicAccessBlockConfiguration: {
          BlockPublicAcls: true,
          BlockPublicPolicy: true,
          IgnorePublicAcls: true,
          RestrictPublicBuckets: true,
        },
        BucketEncryption: {
          ServerSideEncryptionConfiguration: [{ ServerSideEncryptionByDefault: { SSEAlgorithm: 'AES256' } }],
        },
        LifecycleConfiguration: { Rules: [{ ExpirationInDays: 6, Status: 'Enabled' }] },
        DeletionPolicy: 'Retain',
        UpdateReplacePolicy: 'Retain',
      },
    ]);
    expect(stack.all('AWS::S3::BucketPolicy')[0].PolicyDocument.Statement).toMatchObject([
      { Effect: 'Deny', Condition: { Bool: { 'aws:SecureTransport': 'false' } } },
    ]);
  });

  test('functions run Node 24 on arm64, and log for a month', () => {
    const [logs] = stack.all('AWS::Logs::LogGroup');
    expect(logs.RetentionInDays).toBe(30);
    const common = {
      Runtime: 'nodejs24.x',
      Architectures: ['arm64'],
      MemorySize: 1024,
      LoggingConfig: { LogGroup: logs.id },
    };
    expect(stack.lambda('ingest')).toMatchObject({ ...common, Timeout: 300 });
    expect(stack.lambda('fire')).toMatchObject({ ...common, Timeout: 300, RecursiveLoop: 'Allow' });
  });

  test('streams are made encrypted, and stop costing with the stack', () => {
    const made = {
      StreamModeDetails: { StreamMode: 'ON_DEMAND' },
      StreamEncryption: { EncryptionType: 'KMS' },
      DeletionPolicy: 'Delete',
    };
    expect(stack.all('AWS::Kinesis::Stream')).toMatchObject([made, made, made]);
  });

  test('each input is read from its oldest record, in order, and never given up on', () => {
    const mappings = streamMappings(stack);
    const { left, right } = stack.deployment().inputs;
    expect(mappings.map((mapping) => mapping.EventSourceArn)).toEqual([left.stream, right.stream]);
    for (const mapping of mappings) {
      expect(mapping).toMatchObject({
        FunctionName: stack.lambda('ingest').id,
        StartingPosition: 'TRIM_HORIZON',
        BatchSize: 10_000,
        MaximumBatchingWindowInSeconds: 1,
        ParallelizationFactor: 1,
        BisectBatchOnFunctionError: true,
        FunctionResponseTypes: ['ReportBatchItemFailures'],
        DestinationConfig: { OnFailure: { Destination: expect.stringContaining('SkippedRecords') } },
      });
      expect(mapping).not.toHaveProperty('MaximumRetryAttempts');
      expect(mapping).not.toHaveProperty('MaximumRecordAgeInSeconds');
    }
  });

  test('fire runs each minute, and for each message on the wake queue', () => {
    const fire = stack.lambda('fire');
    const queue = stack.all('AWS::SQS::Queue').find(({ id }) => id === stack.deployment().wakeQueueUrl);
    expect(stack.all('AWS::Events::Rule')).toMatchObject([
      { ScheduleExpression: 'rate(1 minute)', Targets: [{ Arn: fire.id }] },
    ]);
    expect(stack.all('AWS::Lambda::EventSourceMapping')).toContainEqual(
      expect.objectContaining({
        FunctionName: fire.id,
        BatchSize: 1,
        EventSourceArn: expect.stringContaining(queue.id),
      }),
    );
    expect(queue.VisibilityTimeout).toBeGreaterThan(fire.Timeout);
  });

  test('new code waits for the state check, and ingest for fire', () => {
    const [check] = stack.all('Custom::KinesisJoinStateCheck');
    expect(check.ServiceToken).toBe(stack.lambda('check').id);
    expect(stack.lambda('ingest').DependsOn).toContain(check.id);
    expect(stack.lambda('fire').DependsOn).toContain(check.id);
    expect(stack.lambda('ingest').DependsOn).toContain(stack.lambda('fire').id);
  });

  test('no role has a managed policy, or a wildcard but for the objects of its bucket', () => {
    const grants = ['ingest', 'fire', 'check'].flatMap((handler) => stack.grants(handler));
    const objects = `arn:aws:s3:::${stack.deployment().bucket}/*`;
    expect(new Set(grants.filter((grant) => grant.includes('*')))).toEqual(
      new Set([`s3:GetObject ${objects}`, `s3:PutObject ${objects}`]),
    );
    expect(stack.all('AWS::IAM::Role').filter((role) => role.ManagedPolicyArns)).toEqual([]);
  });

  test('the check can only read the table', () => {
    const actions = stack.grants('check').map((grant) => grant.split(' ')[0]);
    expect(actions.filter((action) => !action.startsWith('logs:'))).toEqual([
      'dynamodb:GetItem',
      'dynamodb:Query',
    ]);
  });

  test('the CLI can find the job', () => {
    const ingest = stack.lambda('ingest');
    expect(stack.outputs).toEqual([{ Description: 'kinesis-join job', Value: ingest.id }]);
    expect(ingest.Environment.Variables.KINESIS_JOIN_FIRE_FUNCTION).toBe(stack.lambda('fire').id);
  });

  test('alarms watch the metrics under the name that the functions give them', () => {
    const own = stack.all('AWS::CloudWatch::Alarm').filter(({ Namespace }) => Namespace === 'KinesisJoin');
    expect(own.map(({ MetricName }) => MetricName)).toEqual([
      'WatermarkLag',
      'GroupLag',
      'Late',
      'Rejected',
      'Errors',
      'LostState',
    ]);
    for (const { Dimensions } of own) expect(Dimensions).toEqual([{ Name: 'service', Value: 'Test/Join' }]);
    expect(stack.lambda('fire').Environment.Variables.KINESIS_JOIN_NAME).toBe('Test/Join');
  });

  test('the dashboard shows a group that is behind, and events that came to nothing', () => {
    const [{ DashboardBody }] = stack.all('AWS::CloudWatch::Dashboard');
    for (const name of ['GroupLag', 'Unmatched', 'SkippedDeletes'])
      expect(DashboardBody).toContain(`"KinesisJoin","${name}"`);
  });

  test('monitoring is what the idle cost in docs/deploying.md counts', () => {
    expect(stack.all('AWS::CloudWatch::Alarm')).toHaveLength(11);
    expect(JSON.parse(stack.all('AWS::CloudWatch::Dashboard')[0].DashboardBody).widgets).toHaveLength(7);
  });
});

test('settings reach the template, and the job sees its environment as it loads', () => {
  const stack = deploy((scope) => ({
    groups: 8,
    streams: { shards: 2, retention: Duration.days(3) },
    startAt: new Date(1_700_000_000_900),
    memorySize: 2048,
    batchSize: 500,
    maxBatchingWindow: Duration.seconds(20),
    sideOutputRetention: Duration.days(2),
    environment: { WINDOW: '1h' },
    removalPolicy: RemovalPolicy.DESTROY,
    alarmTopic: new Topic(scope, 'Pager'),
    dashboard: false,
  }));
  expect(stack.deployment()).toMatchObject({
    groups: 8,
    batchingWindowMs: 20_000,
    startAt: 1_700_000_000_000,
    sideOutputRetentionMs: 172_800_000,
  });
  expect(streamMappings(stack)[0]).toMatchObject({
    StartingPosition: 'AT_TIMESTAMP',
    StartingPositionTimestamp: 1_700_000_000,
    BatchSize: 500,
    MaximumBatchingWindowInSeconds: 20,
  });
  expect(stack.lambda('fire')).toMatchObject({
    MemorySize: 2048,
    Environment: { Variables: { WINDOW: '1h' } },
  });
  expect(stack.all('AWS::DynamoDB::Table')[0].DeletionPolicy).toBe('Delete');
  expect(stack.all('AWS::S3::Bucket')[0].DeletionPolicy).toBe('Delete');
  expect(stack.all('Custom::S3AutoDeleteObjects')).toMatchObject([{ BucketName: stack.deployment().bucket }]);
  expect(stack.all('AWS::Kinesis::Stream')).toMatchObject(
    Array(3).fill({
      StreamModeDetails: { StreamMode: 'PROVISIONED' },
      ShardCount: 2,
      RetentionPeriodHours: 72,
    }),
  );
  expect(stack.all('AWS::CloudWatch::Alarm').map((alarm) => alarm.AlarmActions.length)).toEqual(
    Array(11).fill(1),
  );
  expect(stack.all('AWS::CloudWatch::Dashboard')).toEqual([]);

  expect(() => build(() => ({ environment: { WINDOW: 'soon' } }))).toThrow(
    /window\.ts:\d+:\d+: tumbling.*'soon'/,
  );
  expect(process.env.WINDOW).toBeUndefined();
});

test('a new stateVersion replaces the table, bucket, functions and mappings, and keeps the streams and logs', () => {
  const [before, after] = [deploy(), deploy(() => ({ stateVersion: 2 }))];
  const kept = (type) => ids(before.all(type)).filter((id) => ids(after.all(type)).includes(id));
  expect(
    [
      'AWS::DynamoDB::Table',
      'AWS::S3::Bucket',
      'AWS::Lambda::Function',
      'AWS::Lambda::EventSourceMapping',
    ].flatMap(kept),
  ).toEqual([]);
  expect(['AWS::Kinesis::Stream', 'AWS::Logs::LogGroup'].flatMap(kept)).toHaveLength(4);
});

test('two inputs on one stream share a mapping', () => {
  const stack = deploy((scope) => ({
    inputs: {
      left: Stream.fromStreamArn(scope, 'Once', ARN),
      right: Stream.fromStreamArn(scope, 'Twice', ARN),
    },
  }));
  expect(streamMappings(stack)).toMatchObject([{ EventSourceArn: ARN }]);
  expect(stack.deployment().inputs).toEqual({ left: { stream: ARN }, right: { stream: ARN } });
});

test('streams with one id in two other stacks stay distinct', () => {
  const stream = (scope, stackName) => new Stream(new Stack(scope.node.root, stackName), 'Events');
  const stack = deploy((scope) => ({ inputs: { left: stream(scope, 'A'), right: stream(scope, 'B') } }));
  expect(streamMappings(stack)).toHaveLength(2);
});

test('with no bucket, nothing of S3 is made or granted', () => {
  const stack = deploy(() => ({ bucket: false }));
  expect(stack.all('AWS::S3::Bucket')).toEqual([]);
  expect(stack.deployment()).not.toHaveProperty('bucket');
  expect([...stack.grants('ingest'), ...stack.grants('fire')].join()).not.toMatch(/s3:|\*/);
});

test('a parallelization factor is refused, even through an escape hatch', () => {
  const { stack, join } = build();
  join.ingestFunction.node.findAll().find((it) => it instanceof CfnEventSourceMapping).parallelizationFactor =
    4;
  expect(() => deployed(stack)).toThrow('parallelizationFactor must be 1');
});

const upstream = (scope, output) => new StreamJoin(scope, 'Upstream', { job: jobFile('window'), output });
const mine = (scope) => Stream.fromStreamArn(scope, 'Mine', ARN);
const table = (scope, keys) => new Table(scope, 'Results', { partitionKey: STRING_ID, ...keys });

test.each([
  [/unknown option parallelizationFactor: 2/, () => ({ parallelizationFactor: 2 })],
  [/job must be the path of a job file/, () => ({ job: undefined })],
  [/There is no job file at .*gone\.ts/, () => ({ job: 'gone.ts' })],
  [/Cannot bundle .* with gone\.ts.*Could not resolve/s, () => ({ middleware: 'gone.ts' })],
  [/groups must be a whole number from 1 to 1024, got 0/, () => ({ groups: 0 })],
  [/startAt must be a Date since 1970, got 'LATEST'/, () => ({ startAt: 'LATEST' })],
  [/sideOutputRetention must be a CDK Duration above zero, got '7d'/, () => ({ sideOutputRetention: '7d' })],
  [/environment must be free of .* KINESIS_JOIN_/, () => ({ environment: { KINESIS_JOIN_NAME: 'x' } })],
  [/inputs names 'lfet', but the job has 'left', 'right'/, (scope) => ({ inputs: { lfet: mine(scope) } })],
  [/inputs.left must be a Kinesis stream, got 'arn:/, () => ({ inputs: { left: ARN } })],
  [/inputs.left must be a Kinesis stream.*asSource/, (scope) => ({ inputs: { left: upstream(scope) } })],
  [/inputs.pairs is made by asSource/, () => ({ job: jobFile('chained') })],
  [
    /inputs.pairs must be a job whose output is a stream/,
    (scope) => ({ job: jobFile('chained'), inputs: { pairs: upstream(scope, table(scope)) } }),
  ],
  [
    /string 'id' as its only key/,
    (scope) => ({ output: table(scope, { sortKey: { ...STRING_ID, name: 'at' } }) }),
  ],
  [
    /write to its own input 'left'/,
    (scope) => ({ inputs: { left: mine(scope) }, output: Stream.fromStreamArn(scope, 'Same', ARN) }),
  ],
  [
    /sideOutputs names 'mises', but the job has 'misses'/,
    (scope) => ({ job: jobFile('latest'), sideOutputs: { mises: mine(scope) } }),
  ],
  [/startAt must be in the past/, () => ({ startAt: new Date(Date.now() + 60_000) })],
  [/inputs must be an object with .*, got \[Test\/Mine\]$/, (scope) => ({ inputs: [mine(scope)] })],
  [
    /inputs.left must be a Kinesis stream, got \[Test\/Mine\]\. .*union/,
    (scope) => ({ inputs: { left: [mine(scope)] } }),
  ],
  [/bucket must be true or false, .* got 'mine'/, () => ({ bucket: 'mine' })],
  [/streams must be settings such as/, () => ({ streams: 1 })],
  [/streams must be .* a whole number above zero, got { shards: 0 }/, () => ({ streams: { shards: 0 } })],
  [/streams: unknown option shardCount/, () => ({ streams: { shardCount: 1 } })],
  [/output must be a Kinesis stream, .* got Test\/Pager/, (scope) => ({ output: new Topic(scope, 'Pager') })],
  [
    /the queue Test\/Small must take messages of 262144 bytes/,
    (scope) => ({ output: new Queue(scope, 'Small', { maxMessageSizeBytes: 1024 }) }),
  ],
])('refuses with %s', (message, props) => {
  expect(() => build(props)).toThrow(message);
});
