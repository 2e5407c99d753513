// Finds a deployed job's resources from the name of its CloudFormation stack.
import { CloudFormationClient, DescribeStacksCommand, type Output } from '@aws-sdk/client-cloudformation';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { GetFunctionConfigurationCommand, LambdaClient } from '@aws-sdk/client-lambda';

import type { Command } from 'commander';
import { FIRE_FUNCTION_VARIABLE } from '../../../lambdas/environment.js';
import { messageOf } from '../../support/show.js';
import { type Deployment, DEPLOYMENT_VARIABLE } from '../../runtime/deployment.js';
import { systemClock } from '../../support/clock.js';
import { DynamoTable } from '../../aws/dynamo-table.js';
import { WholeReplyHandler } from '../../aws/http-handler.js';
import { MINUTE } from '../../job/duration.js';
import { SideOutputs } from '../../state/side-outputs.js';
import { Store } from '../../state/store.js';
import type { Table } from '../../state/storage.js';

const OUTPUT_DESCRIPTION = 'kinesis-join job';

export interface StackFlags {
  readonly stack: string;
  readonly job?: string;
  readonly region?: string;
  readonly profile?: string;
}

export interface DeployedJob {
  readonly deployment: Deployment;
  readonly functions: { readonly ingest: string; readonly fire: string };
  readonly table: Table;
  /** The same table, for reading the job's own notes. */
  readonly store: Store;
  readonly sideOutputs: SideOutputs;
  readonly kinesis: KinesisClient;
  readonly lambda: LambdaClient;
}

export function withStackFlags(command: Command): Command {
  return command
    .requiredOption('--stack <NAME>', 'the CloudFormation stack that holds the job')
    .option('--job <NAME>', "which job, if the stack has several: its stack output's key, or the start of it")
    .option('--region <REGION>', 'the AWS region (default: from the environment or profile)')
    .option('--profile <NAME>', 'the AWS profile (default: from the environment)');
}

export async function findJob(flags: StackFlags): Promise<DeployedJob> {
  const config = { region: flags.region, profile: flags.profile };
  const lambda = new LambdaClient(config);
  const ingest = chooseJob(await outputsOf(flags.stack, new CloudFormationClient(config)), flags);
  const { Environment } = await lambda.send(new GetFunctionConfigurationCommand({ FunctionName: ingest }));
  const { [DEPLOYMENT_VARIABLE]: json, [FIRE_FUNCTION_VARIABLE]: fire } = Environment?.Variables ?? {};
  if (!json || !fire) {
    throw new Error(
      `Cannot read the settings of ${ingest}: ${Environment?.Error?.Message ?? 'they are missing'}`,
    );
  }
  const deployment = JSON.parse(json) as Deployment;
  // HTTP/1.1, which proxies and emulators speak too. A home connection may be slow.
  const requestHandler = new WholeReplyHandler(MINUTE);
  const table = new DynamoTable(new DynamoDBClient({ ...config, requestHandler }), deployment.table);
  return {
    deployment,
    functions: { ingest, fire },
    table,
    store: new Store(table, systemClock),
    sideOutputs: new SideOutputs(table, systemClock, deployment.sideOutputRetentionMs),
    kinesis: new KinesisClient({ ...config, requestHandler }),
    lambda,
  };
}

/** For a read of the state table that only helps, and that the caller may lack the right to make. */
export async function ifAllowed<T>(read: Promise<T>): Promise<T | undefined> {
  try {
    return await read;
  } catch (error) {
    if ((error as Error).name === 'AccessDeniedException') return undefined;
    throw error;
  }
}

export function streamOfInput({ deployment: { inputs } }: DeployedJob, name: string): string {
  if (Object.hasOwn(inputs, name)) return inputs[name]!.stream;
  throw new Error(
    `The deployed job has no input named '${name}'. Its inputs are ${Object.keys(inputs).join(', ')}`,
  );
}

/** `doing` is what only a stream allows. */
export function outputStreamOf({ deployment: { output } }: DeployedJob, doing: string): string {
  if ('stream' in output) return output.stream;
  const [kind, address] = Object.entries(output)[0]!;
  throw new Error(`This job writes its results to the ${kind} ${address}, and only a stream can be ${doing}`);
}

async function outputsOf(StackName: string, cloudFormation: CloudFormationClient): Promise<Output[]> {
  const region = await cloudFormation.config.region().catch((cause: unknown) => {
    throw new Error('No AWS region is set. Add --region, or set AWS_REGION', { cause });
  });
  try {
    const { Stacks } = await cloudFormation.send(new DescribeStacksCommand({ StackName }));
    return Stacks?.[0]?.Outputs ?? [];
  } catch (cause) {
    throw new Error(`Cannot read the stack ${StackName} in ${region}: ${messageOf(cause)}`, { cause });
  }
}

/** Gives the name of the job's ingest function. */
function chooseJob(outputs: readonly Output[], { stack, job = '' }: StackFlags): string {
  const jobs = outputs.filter(({ Description }) => Description === OUTPUT_DESCRIPTION);
  if (jobs.length === 0)
    throw new Error(`The stack ${stack} holds no StreamJoin, or has not finished deploying`);
  const exact = jobs.filter(({ OutputKey }) => OutputKey === job);
  // CDK ends an output's key with a hash, which nobody wants to type.
  const chosen = exact.length > 0 ? exact : jobs.filter(({ OutputKey }) => OutputKey!.startsWith(job));
  if (chosen.length === 1) return chosen[0]!.OutputValue!;
  const problem = chosen.length === 0 ? `no job named '${job}'` : 'several jobs';
  throw new Error(
    `The stack ${stack} has ${problem}. Give --job one of ${jobs.map(({ OutputKey }) => OutputKey).join(', ')}`,
  );
}
