// Each action here is one that the runtime calls. The event sources add what Lambda's own pollers need.
import { Stack, Validations } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Grant, type IGrantable, type IRole } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { CfnBucket, IBucket } from 'aws-cdk-lib/aws-s3';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { TIMER_INDEXES } from '../src/aws/table-schema.js';

/** `table.grant()` would add every index, by a wildcard. */
export function grantOnTable(grantee: IGrantable, table: ITable, actions: string[]): void {
  Grant.addToPrincipal({
    grantee,
    actions: actions.map((name) => `dynamodb:${name}`),
    resourceArns: [table.tableArn],
  });
  table.encryptionKey?.grantDecrypt(grantee);
}

export function grantStateCheck(grantee: IGrantable, table: ITable): void {
  grantOnTable(grantee, table, ['GetItem', 'Query']);
}

export function grantState(grantee: IGrantable, table: ITable): void {
  grantOnTable(grantee, table, ['GetItem', 'BatchGetItem', 'Query', 'PutItem', 'DeleteItem']);
}

/** For an upgrade from format 1. */
export function grantTimerIndexes(grantee: IGrantable, table: ITable): void {
  Grant.addToPrincipal({
    grantee,
    actions: ['dynamodb:Query'],
    resourceArns: Object.values(TIMER_INDEXES).map(({ name }) => `${table.tableArn}/index/${name}`),
  });
}

export function grantBucket(role: IRole, bucket: IBucket): void {
  Grant.addToPrincipal({
    grantee: role,
    actions: ['s3:GetObject', 's3:PutObject'],
    resourceArns: [bucket.arnForObjects('*')],
  });
  // Nothing lists the bucket, but without this S3 answers 403 for a missing object, and not 404.
  Grant.addToPrincipal({ grantee: role, actions: ['s3:ListBucket'], resourceArns: [bucket.bucketArn] });
  bucket.encryptionKey?.grant(role, 'kms:GenerateDataKey', 'kms:Decrypt');
  const bucketId = Stack.of(bucket).getLogicalId(bucket.node.defaultChild as CfnBucket);
  Validations.of(role).acknowledge({
    id: `AwsSolutions-IAM5[Resource::<${bucketId}.Arn>/*]`,
    reason: "The bucket is the job's own, and its objects are named as they are written.",
  });
}

/** To tell a quiet shard from a stuck one, and to follow an upstream job's watermark. */
export function grantWatchInputs(
  grantee: IGrantable,
  inputs: readonly { stream: IStream; upstreamTable?: ITable }[],
): void {
  for (const { stream, upstreamTable } of inputs) {
    stream.grant(grantee, 'kinesis:ListShards', 'kinesis:GetShardIterator', 'kinesis:GetRecords');
    stream.encryptionKey?.grantDecrypt(grantee);
    if (upstreamTable) grantOnTable(grantee, upstreamTable, ['GetItem']);
  }
}

export function grantWake(grantee: IGrantable, queue: IQueue): void {
  queue.grant(grantee, 'sqs:SendMessage');
}
