import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { StreamJoin } from 'kinesis-join/cdk';

const root = mkdtempSync(join(tmpdir(), 'kinesis-join-synth-'));
afterAll(() => rmSync(root, { recursive: true }));

export const jobFile = (name) => `test/infra/jobs/${name}.ts`;

export const newStack = () =>
  new Stack(new App({ stackTraces: false, outdir: mkdtempSync(join(root, 'app-')) }), 'Test');

/** The window job in a stack of its own. `props` gets the stack, to make resources in. */
export function build(props = () => ({})) {
  const stack = newStack();
  const join = new StreamJoin(stack, 'Join', { job: jobFile('window'), ...props(stack) });
  return { stack, join };
}

export const deploy = (props) => deployed(build(props).stack);

export const templateOf = (stack) => stack.node.root.synth().getStackArtifact(stack.artifactId).template;

const PSEUDO = { 'AWS::Partition': 'aws', 'AWS::Region': 'us-east-1', 'AWS::AccountId': '000000000000' };
const ARN_PREFIXES = {
  'AWS::DynamoDB::Table': 'arn:aws:dynamodb:us-east-1:000000000000:table/',
  'AWS::Kinesis::Stream': 'arn:aws:kinesis:us-east-1:000000000000:stream/',
  'AWS::S3::Bucket': 'arn:aws:s3:::',
  'AWS::SQS::Queue': 'arn:aws:sqs:us-east-1:000000000000:',
};

/** A stack's template as if deployed, with each resource named by its logical id. */
export function deployed(stack) {
  const template = templateOf(stack);
  const evaluate = (_, value) => {
    if (value?.Ref) return PSEUDO[value.Ref] ?? value.Ref;
    if (value?.['Fn::Join']) return value['Fn::Join'][1].join(value['Fn::Join'][0]);
    const [id] = value?.['Fn::GetAtt'] ?? [];
    return id ? (ARN_PREFIXES[template.Resources[id].Type] ?? '') + id : value;
  };
  const { Resources, Outputs } = JSON.parse(JSON.stringify(template), evaluate);
  const all = (type) =>
    Object.entries(Resources)
      .filter(([, { Type }]) => Type === type)
      .map(([id, { Properties, ...attributes }]) => ({ id, ...Properties, ...attributes }));
  const lambda = (handler, job = 'Join') =>
    all('AWS::Lambda::Function').find(
      ({ id, Handler }) => id.startsWith(job) && Handler === `index.${handler}`,
    );

  return {
    all,
    lambda,
    outputs: Object.values(Outputs),
    deployment: (job) => JSON.parse(lambda('ingest', job).Environment.Variables.KINESIS_JOIN_DEPLOYMENT),
    /** What a function's role allows, as `action resource`. */
    grants: (handler, job) =>
      all('AWS::IAM::Policy')
        .filter(({ Roles }) => Roles.includes(lambda(handler, job).Role))
        .flatMap(({ PolicyDocument }) => PolicyDocument.Statement)
        .flatMap(({ Action, Resource }) =>
          [Action].flat().flatMap((action) => [Resource].flat().map((resource) => `${action} ${resource}`)),
        ),
  };
}
