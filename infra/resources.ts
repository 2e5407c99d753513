// Tells what a prop holds by its shape, since the user's app may have its own copy of the CDK.
import { Stack } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { Construct } from 'constructs';
import { show } from '../src/support/show.js';

export const has = (value: unknown, field: string) =>
  typeof value === 'object' && value !== null && field in value;

export const isStream = (value: unknown): value is IStream => has(value, 'streamArn');

const isImported = (resource: Construct) => resource.node.defaultChild === undefined;

/** Shows a construct by its path, even inside an array, since the whole of it would fill the screen. */
export function describe(value: unknown): string {
  const isConstruct = (part: unknown): part is Construct => has(part, 'node');
  if (isConstruct(value)) return value.node.path;
  return Array.isArray(value) && value.some(isConstruct)
    ? `[${value.map(describe).join(', ')}]`
    : show(value);
}

/** Compares ARNs, so that one stream imported twice is still one stream. */
export function isSameStream(a: IStream, b: IStream): boolean {
  const arnOf = (stream: IStream) => JSON.stringify(Stack.of(stream).resolve(stream.streamArn));
  return a.streamArn === b.streamArn || (isImported(a) && isImported(b) && arnOf(a) === arnOf(b));
}

/**
 * A name reaches only the caller's own account and region, so any other table goes by its ARN. One that is
 * near keeps its name: a deployed stack may import that, and an export cannot be dropped while it is in use.
 */
export function tableAddress(scope: Construct, table: ITable): string {
  const isNear = !isImported(table) && Stack.of(table).environment === Stack.of(scope).environment;
  return isNear ? table.tableName : table.tableArn;
}
