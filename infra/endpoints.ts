// Matches the streams and tables in the props to the job's inputs and outputs, and makes the missing ones.
import { RemovalPolicy, Stack, Validations } from 'aws-cdk-lib';
import type { CfnTable, ITable } from 'aws-cdk-lib/aws-dynamodb';
import { type IStream, Stream, StreamEncryption, StreamMode } from 'aws-cdk-lib/aws-kinesis';
import type { Construct } from 'constructs';
import { checkSideOutputName } from '../src/job/options.js';
import { show } from '../src/support/show.js';
import { inputsOf, type JobPlan, type SourcePlan } from '../src/job/plan.js';
import type { StreamJoinProps, UpstreamJob } from './props.js';

export interface Input {
  readonly name: string;
  readonly stream: IStream;
  readonly upstreamTable?: ITable;
}

export interface Endpoints {
  readonly inputs: readonly Input[];
  readonly output: IStream | ITable;
  readonly sideOutputs: Readonly<Record<string, IStream>>;
}

const has = (value: unknown, field: string) => typeof value === 'object' && value !== null && field in value;
export const isStream = (value: unknown): value is IStream => has(value, 'streamArn');
const isTable = (value: unknown): value is ITable => has(value, 'tableArn');
const isJob = (value: unknown): value is UpstreamJob => has(value, 'stateTable');

/** A construct by its path, since the whole object would fill the screen. */
const describe = (value: unknown) => (has(value, 'node') ? (value as Construct).node.path : show(value));

/** Compares ARNs, so that one stream imported twice is still one stream. */
export function isSameStream(a: IStream, b: IStream): boolean {
  const arnOf = (stream: IStream) => JSON.stringify(Stack.of(stream).resolve(stream.streamArn));
  const owned = (stream: IStream) => stream.node.defaultChild !== undefined;
  return a.streamArn === b.streamArn || (!owned(a) && !owned(b) && arnOf(a) === arnOf(b));
}

export function connectEndpoints(
  scope: Construct,
  where: string,
  job: JobPlan,
  props: StreamJoinProps,
): Endpoints {
  const newStream = (id: string) => createStream(scope, id, props.removalPolicy ?? RemovalPolicy.DESTROY);
  const sources = inputsOf(job);
  const given = new Map(Object.entries(props.inputs ?? {}));
  checkNames(
    `${where}: inputs`,
    [...given.keys()],
    sources.map(({ name }) => name),
  );

  const inputs = sources.map((source): Input => {
    const { name } = source;
    if (source.upstream) return upstreamInput(`${where}: inputs.${name}`, source, given.get(name));
    return {
      name,
      stream: checkInputStream(`${where}: inputs.${name}`, given.get(name) ?? newStream(`Input-${name}`)),
    };
  });
  const output = checkOutput(`${where}: output`, props.output ?? newStream('Output'));
  const sideOutputs = checkSideOutputs(`${where}: sideOutputs`, job, props.sideOutputs ?? {});

  for (const written of [output, ...Object.values(sideOutputs)].filter(isStream)) {
    const loop = inputs.find(({ stream }) => isSameStream(stream, written));
    if (loop) throw new Error(`${where}: the job would write to its own input '${loop.name}'`);
  }
  return { inputs, output, sideOutputs };
}

function createStream(scope: Construct, id: string, removalPolicy: RemovalPolicy): IStream {
  const stream = new Stream(scope, id, {
    streamMode: StreamMode.ON_DEMAND,
    encryption: StreamEncryption.MANAGED,
    removalPolicy,
  });
  Validations.of(stream).acknowledge({
    id: 'AwsSolutions-KDS3',
    reason: 'Encrypted with the AWS managed key. To use a key of your own, pass in a stream that has it.',
  });
  return stream;
}

function checkNames(where: string, names: string[], known: string[]): void {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new Error(`${where} names ${show(unknown)}, but the job has ${known.map(show).join(', ') || 'none'}`);
}

function checkInputStream(where: string, given: unknown): IStream {
  if (isStream(given)) return given;
  const hint = isJob(given) ? `. To read that job's results, make this source with its asSource()` : '';
  throw new TypeError(`${where} must be a Kinesis stream, got ${describe(given)}${hint}`);
}

function upstreamInput(where: string, { name }: SourcePlan, given: unknown): Input {
  if (!isJob(given)) {
    throw new TypeError(
      `${where} is made by asSource() and follows that job's watermark, so it must be the job's StreamJoin ` +
        `or { outputStream, stateTable }, got ${describe(given)}`,
    );
  }
  if (!given.outputStream)
    throw new TypeError(`${where} must be a job whose output is a stream, not a table`);
  return { name, stream: given.outputStream, upstreamTable: given.stateTable };
}

function checkOutput(where: string, output: unknown): IStream | ITable {
  if (isStream(output)) return output;
  if (!isTable(output)) {
    throw new TypeError(`${where} must be a Kinesis stream or a DynamoDB table, got ${describe(output)}`);
  }
  // An imported table has no definition to look at.
  const definition = output.node.defaultChild as CfnTable | undefined;
  if (definition) {
    const keys: CfnTable.KeySchemaProperty[] = Stack.of(output).resolve(definition.keySchema);
    const types: CfnTable.AttributeDefinitionProperty[] = Stack.of(output).resolve(
      definition.attributeDefinitions,
    );
    const idType = types.find(({ attributeName }) => attributeName === 'id')?.attributeType;
    if (keys.length !== 1 || keys[0]!.attributeName !== 'id' || idType !== 'S') {
      throw new TypeError(
        `${where}: the table ${describe(output)} must have the string 'id' as its only key`,
      );
    }
  }
  return output;
}

function checkSideOutputs(where: string, { operation }: JobPlan, streams: Endpoints['sideOutputs']) {
  for (const [name, stream] of Object.entries(streams)) {
    checkSideOutputName(`${where}: a name`, name);
    if (!isStream(stream))
      throw new TypeError(`${where}.${name} must be a Kinesis stream, got ${describe(stream)}`);
  }
  // A process function names its side outputs only as it runs.
  if (operation.kind !== 'process') {
    checkNames(
      where,
      Object.keys(streams),
      'unmatched' in operation && operation.unmatched ? [operation.unmatched] : [],
    );
  }
  return streams;
}
