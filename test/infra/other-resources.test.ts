// A job beside the user's own resources: outputs, keys, grants, and other stacks, accounts and regions.
import { readFileSync } from 'node:fs';
import { Stack } from 'aws-cdk-lib';
import { AttributeType, Table, TableV2 } from 'aws-cdk-lib/aws-dynamodb';
import { EventBus } from 'aws-cdk-lib/aws-events';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { StreamJoin } from 'kinesis-join/cdk';
import { build, deploy, deployed, jobFile, newStack, templateOf } from './stacks.js';
import { archive } from './to-s3.js';

const STRING_ID = { name: 'id', type: AttributeType.STRING };
const WORKERS = ['ingest', 'fire'];

function expectGranted(stack, ...patterns) {
  for (const handler of WORKERS) {
    expect(stack.grants(handler)).toEqual(expect.arrayContaining(patterns.map(expect.stringMatching)));
  }
}

test.each(Object.entries({ Table, TableV2 }))('results can go to a %s', (_, AnyTable) => {
  const { join } = build((scope) => ({
    output: new AnyTable(scope, 'Results', { partitionKey: STRING_ID }),
  }));
  expect(join.outputStream).toBeUndefined();
  expect(join.node.tryFindChild('Output')).toBeUndefined();
});

test('results can go to a queue that has a key of its own', () => {
  const stack = deploy((scope) => ({
    output: new Queue(scope, 'Results', { fifo: true, encryptionMasterKey: new Key(scope, 'Key') }),
  }));
  expect(stack.deployment().output).toEqual({ queue: expect.stringMatching(/^Results/) });
  expectGranted(stack, /^sqs:SendMessage .*:Results/, /^kms:GenerateDataKey Key/, /^kms:Decrypt Key/);
});

test('results can go to a bus, and late and rejected records to streams', () => {
  const stack = deploy((scope) => ({
    output: new EventBus(scope, 'Results'),
    sideOutputs: { late: new Stream(scope, 'Late'), rejected: new Stream(scope, 'Rejected') },
  }));
  expect(stack.deployment()).toMatchObject({
    output: { bus: expect.stringMatching(/^Results/) },
    sideOutputStreams: {
      late: expect.stringMatching(/stream\/Late/),
      rejected: expect.stringMatching(/stream\/Rej/),
    },
  });
  expectGranted(
    stack,
    /^events:PutEvents Results/,
    /^kinesis:PutRecords .*Late/,
    /^kinesis:PutRecords .*Rej/,
  );
});

test("a stream's own key is granted", () => {
  const encrypted = (scope, id) => new Stream(scope, id, { encryptionKey: new Key(scope, `${id}Key`) });
  const stack = deploy((scope) => ({
    inputs: { left: encrypted(scope, 'In') },
    output: encrypted(scope, 'Out'),
  }));
  expectGranted(stack, /^kms:Decrypt InKey/, /^kms:GenerateDataKey OutKey/);
});

test("the user's key encrypts the table, the bucket and the streams", () => {
  const stack = deploy((scope) => ({ encryptionKey: new Key(scope, 'Mine') }));
  const [{ id: key }] = stack.all('AWS::KMS::Key');
  expect(stack.all('AWS::DynamoDB::Table')[0].SSESpecification.KMSMasterKeyId).toBe(key);
  expect(stack.all('AWS::S3::Bucket')[0].BucketEncryption.ServerSideEncryptionConfiguration).toEqual([
    {
      BucketKeyEnabled: true,
      ServerSideEncryptionByDefault: { SSEAlgorithm: 'aws:kms', KMSMasterKeyID: key },
    },
  ]);
  expect(stack.all('AWS::Kinesis::Stream').map((it) => it.StreamEncryption.KeyId)).toEqual([key, key, key]);
  expectGranted(stack, /^kms:Decrypt Mine/, /^kms:GenerateDataKey Mine/);
  expect(stack.grants('check')).toContain(`kms:Decrypt ${key}`);
});

test('a grant to the job goes to the two functions that run its code', () => {
  const { stack: scope, join } = build();
  new Secret(scope, 'Token').grantRead(join);
  Table.fromTableName(scope, 'Prices', 'prices').grantReadData(join);
  const stack = deployed(scope);
  expectGranted(stack, /^secretsmanager:GetSecretValue Token/, /^dynamodb:GetItem .*table\/prices$/);
  expect(stack.grants('check').join()).not.toMatch(/Token|prices/);
  expect(stack.all('AWS::SecretsManager::ResourcePolicy')).toEqual([]);
});

test('tables in another account and region go by their ARNs', () => {
  const arn = (name) => `arn:aws:dynamodb:eu-west-1:111111111111:table/${name}`;
  const stack = deploy((scope) => ({
    job: jobFile('chained'),
    inputs: {
      pairs: {
        outputStream: Stream.fromStreamArn(
          scope,
          'Pairs',
          'arn:aws:kinesis:us-east-1:111111111111:stream/pairs',
        ),
        stateTable: Table.fromTableArn(scope, 'Upstream', arn('upstream')),
      },
    },
    output: Table.fromTableArn(scope, 'Results', arn('results')),
  }));
  expect(stack.deployment()).toMatchObject({
    inputs: { pairs: { upstreamTable: arn('upstream') } },
    output: { table: arn('results') },
  });
});

test('an input in another region is refused', () => {
  const stack = new Stack(newStack().node.root, 'Paris', { env: { region: 'eu-west-3' } });
  const left = Stream.fromStreamArn(stack, 'Far', 'arn:aws:kinesis:us-east-1:111111111111:stream/far');
  expect(() => new StreamJoin(stack, 'Join', { job: jobFile('window'), inputs: { left } })).toThrow(
    'inputs.left is in us-east-1, but Lambda reads only the streams of its own region, eu-west-3',
  );
});

describe('an upstream job in another stack', () => {
  function synthesize(stateVersion) {
    const { stack, join: pairs } = build(() => ({ stateVersion }));
    const downstream = new Stack(stack.node.root, 'Downstream');
    new StreamJoin(downstream, 'Join', { job: jobFile('chained'), inputs: { pairs } });
    const reader = JSON.stringify(templateOf(downstream));
    return {
      exports: Object.values(templateOf(stack).Outputs).flatMap(({ Export }) => Export?.Name ?? []),
      imports: [...reader.matchAll(/"Fn::ImportValue":"([^"]+)"/g)].map(([, name]) => name),
      reader,
    };
  }
  let before, after;
  beforeAll(() => ([before, after] = [1, 2].map(synthesize)));

  test('can take a new stateVersion, since no export that goes is in use', () => {
    expect(before.imports).not.toEqual([]);
    expect(after.exports).toEqual(expect.arrayContaining(before.imports));
    expect(after.reader).toContain('JoinV2State');
    expect(after.reader).not.toMatch(/Output\w+JoinV1State/);
  });

  test('keeps the exports that a stack of the first release imports', () => {
    expect(before.exports.filter((name) => name.includes('JoinV1State')).sort()).toEqual([
      expect.stringMatching(/^Test:ExportsOutputFnGetAttJoinV1State259E4AD1Arn/),
      expect.stringMatching(/^Test:ExportsOutputRefJoinV1State259E4AD1/),
    ]);
  });
});

test("the manual's recipe delivers the output stream to S3 as gzipped JSON Lines", () => {
  const words = (text) => text.replace(/\s+/g, ' ');
  const [recipe] = /new firehose.*\}\);/s.exec(readFileSync('test/infra/to-s3.ts', 'utf8'));
  expect(words(readFileSync('docs/deploying.md', 'utf8'))).toContain(words(recipe));

  const { stack: scope, join } = build();
  archive(scope, join, new Bucket(scope, 'Lake'));
  const stack = deployed(scope);
  expect(stack.all('AWS::KinesisFirehose::DeliveryStream')).toMatchObject([
    {
      KinesisStreamSourceConfiguration: { KinesisStreamARN: stack.deployment().output.stream },
      ExtendedS3DestinationConfiguration: {
        BucketARN: expect.stringContaining('Lake'),
        CompressionFormat: 'GZIP',
        ProcessingConfiguration: { Enabled: true, Processors: [{ Type: 'AppendDelimiterToRecord' }] },
      },
    },
  ]);
});
