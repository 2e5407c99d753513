// Each action here is one that the runtime calls. The event sources add what Lambda's own pollers need.
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { TIMER_INDEXES } from '../src/state/schema.js';
import { type Endpoints, isStream } from './endpoints.js';

/** `table.grant()` would add every index, by a wildcard. */
function grantOnTable(grantee: IGrantable, table: ITable, actions: string[]): void {
  Grant.addToPrincipal({
    grantee,
    actions: actions.map((name) => `dynamodb:${name}`),
    resourceArns: [table.tableArn],
  });
  table.encryptionKey?.grantDecrypt(grantee);
}

export function grantStateCheck(grantee: IGrantable, table: ITable): void {
  grantOnTable(grantee, table, ['GetItem']);
}

export function grantState(grantee: IGrantable, table: ITable): void {
  grantOnTable(grantee, table, ['GetItem', 'BatchGetItem', 'Query', 'PutItem', 'DeleteItem']);
  Grant.addToPrincipal({
    grantee,
    actions: ['dynamodb:Query'],
    resourceArns: Object.values(TIMER_INDEXES).map(({ name }) => `${table.tableArn}/index/${name}`),
  });
}

export function grantOutputs(grantee: IGrantable, { output, sideOutputs }: Endpoints): void {
  for (const destination of [output, ...Object.values(sideOutputs)]) {
    if (isStream(destination)) {
      destination.grant(grantee, 'kinesis:PutRecords');
      destination.encryptionKey?.grant(grantee, 'kms:GenerateDataKey');
    } else {
      grantOnTable(grantee, destination, ['BatchWriteItem']);
    }
  }
}

/** To tell a quiet shard from a stuck one, and to follow an upstream job's watermark. */
export function grantWatchInputs(grantee: IGrantable, { inputs }: Endpoints): void {
  for (const { stream, upstreamTable } of inputs) {
    stream.grant(grantee, 'kinesis:ListShards', 'kinesis:GetShardIterator', 'kinesis:GetRecords');
    stream.encryptionKey?.grantDecrypt(grantee);
    if (upstreamTable) grantOnTable(grantee, upstreamTable, ['GetItem']);
  }
}

export function grantWake(grantee: IGrantable, queue: IQueue): void {
  queue.grant(grantee, 'sqs:SendMessage');
}
