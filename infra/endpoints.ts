// Matches the resources in the props to the job's inputs and outputs, and makes the missing streams.
import { ArnFormat, RemovalPolicy, Stack, Token, Validations } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { type IStream, Stream, StreamEncryption, StreamMode } from 'aws-cdk-lib/aws-kinesis';
import type { Construct } from 'constructs';
import { inputsOf } from '../src/job/graph.js';
import { checkName } from '../src/job/options.js';
import type { JobPlan } from '../src/job/plan.js';
import { sideOutputsOf } from '../src/operators/catalog.js';
import { show } from '../src/support/show.js';
import { type Output, outputTo } from './output.js';
import type { StreamJoinProps, UpstreamJob } from './props.js';
import { describe, has, isSameStream, isStream } from './resources.js';

export interface Input {
  readonly name: string;
  readonly stream: IStream;
  readonly upstreamTable?: ITable;
}

export interface Endpoints {
  readonly inputs: readonly Input[];
  readonly output: Output;
  readonly sideOutputs: Readonly<Record<string, IStream>>;
}

const isJob = (value: unknown): value is UpstreamJob => has(value, 'stateTable');

export function connectEndpoints(
  scope: Construct,
  where: string,
  job: JobPlan,
  props: StreamJoinProps,
): Endpoints {
  const sources = inputsOf(job);
  const given = new Map(Object.entries(props.inputs ?? {}));
  checkNames(
    `${where}: inputs`,
    [...given.keys()],
    sources.map(({ name }) => name),
  );

  const inputs = sources.map(({ name, upstream }): Input => {
    const at = `${where}: inputs.${name}`;
    const input = upstream
      ? upstreamInput(at, given.get(name))
      : { stream: checkInputStream(at, given.get(name) ?? createStream(scope, `Input-${name}`, props)) };
    checkRegion(scope, at, input.stream);
    return { name, ...input };
  });
  const output = outputTo(
    scope,
    `${where}: output`,
    props.output ?? createStream(scope, 'Output', props),
    job,
  );
  const sideOutputs = checkSideOutputs(`${where}: sideOutputs`, job, props.sideOutputs ?? {});

  for (const written of [output.stream, ...Object.values(sideOutputs)].filter(isStream)) {
    const loop = inputs.find(({ stream }) => isSameStream(stream, written));
    if (loop) throw new Error(`${where}: the job would write to its own input '${loop.name}'`);
  }
  return { inputs, output, sideOutputs };
}

function createStream(scope: Construct, id: string, props: StreamJoinProps): IStream {
  const { streams: { shards, retention } = {}, encryptionKey, removalPolicy = RemovalPolicy.DESTROY } = props;
  const stream = new Stream(scope, id, {
    streamMode: shards ? StreamMode.PROVISIONED : StreamMode.ON_DEMAND,
    shardCount: shards,
    retentionPeriod: retention,
    encryption: encryptionKey ? StreamEncryption.KMS : StreamEncryption.MANAGED,
    encryptionKey,
    removalPolicy,
  });
  Validations.of(stream).acknowledge({
    id: 'AwsSolutions-KDS3',
    reason: 'Encrypted with the AWS managed key. To use a key of your own, set encryptionKey.',
  });
  return stream;
}

function checkNames(where: string, names: string[], known: readonly string[]): void {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new Error(`${where} names ${show(unknown)}, but the job has ${known.map(show).join(', ')}`);
}

function checkInputStream(where: string, given: unknown): IStream {
  if (isStream(given)) return given;
  let hint = '';
  if (isJob(given)) hint = `. To read that job's results, make this source with its asSource()`;
  if (Array.isArray(given)) hint = '. To read several streams, make a source for each and union() them';
  throw new TypeError(`${where} must be a Kinesis stream, got ${describe(given)}${hint}`);
}

function checkRegion(scope: Construct, where: string, stream: IStream): void {
  const own = Stack.of(scope).region;
  const { region } = stream.node.defaultChild
    ? Stack.of(stream)
    : Stack.of(scope).splitArn(stream.streamArn, ArnFormat.SLASH_RESOURCE_NAME);
  if (region === own || Token.isUnresolved(region) || Token.isUnresolved(own)) return;
  throw new Error(`${where} is in ${region}, but Lambda reads only the streams of its own region, ${own}`);
}

function upstreamInput(where: string, given: unknown): Omit<Input, 'name'> {
  if (!isJob(given)) {
    throw new TypeError(
      `${where} is made by asSource() and follows that job's watermark, so it must be the job's StreamJoin ` +
        `or { outputStream, stateTable }, got ${describe(given)}`,
    );
  }
  if (!given.outputStream) throw new TypeError(`${where} must be a job whose output is a stream`);
  return { stream: given.outputStream, upstreamTable: given.stateTable };
}

function checkSideOutputs(where: string, job: JobPlan, streams: Endpoints['sideOutputs']) {
  for (const [name, stream] of Object.entries(streams)) {
    checkName(`${where}: a name`, name);
    if (!isStream(stream))
      throw new TypeError(`${where}.${name} must be a Kinesis stream, got ${describe(stream)}`);
  }
  // A process function names its side outputs only as it runs.
  const named = sideOutputsOf(job);
  if (named) checkNames(where, Object.keys(streams), [...named, 'late', 'rejected']);
  return streams;
}
