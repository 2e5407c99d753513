// Each kind of output, whole: how it is recognized, checked, named to the functions and granted.
import { Stack } from 'aws-cdk-lib';
import type { CfnTable, ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { IEventBus } from 'aws-cdk-lib/aws-events';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { CfnQueue, IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import { SINK_LIMITS } from '../src/aws/sink-limits.js';
import type { Destination } from '../src/runtime/deployment.js';
import { grantOnTable } from './permissions.js';
import { describe, has, isStream, tableAddress } from './resources.js';

export interface Output {
  readonly destination: Destination;
  /** Set if it is a stream. */
  readonly stream?: IStream;
  grantSend(grantee: IGrantable): void;
}

export function outputTo(scope: Construct, where: string, given: unknown): Output {
  if (isStream(given)) return streamOutput(given);
  if (has(given, 'tableArn')) return tableOutput(scope, where, given as ITable);
  if (has(given, 'queueArn')) return queueOutput(where, given as IQueue);
  if (has(given, 'eventBusArn')) return busOutput(given as IEventBus);
  throw new TypeError(
    `${where} must be a Kinesis stream, a DynamoDB table, an SQS queue or an EventBridge bus, ` +
      `got ${describe(given)}`,
  );
}

export function streamOutput(stream: IStream): Output {
  return {
    destination: { stream: stream.streamArn },
    stream,
    grantSend(grantee) {
      stream.grant(grantee, 'kinesis:PutRecords');
      stream.encryptionKey?.grant(grantee, 'kms:GenerateDataKey');
    },
  };
}

function tableOutput(scope: Construct, where: string, table: ITable): Output {
  // An imported table has no definition to look at.
  const definition = table.node.defaultChild as CfnTable | undefined;
  if (definition) {
    const keys: CfnTable.KeySchemaProperty[] = Stack.of(table).resolve(definition.keySchema);
    const types: CfnTable.AttributeDefinitionProperty[] = Stack.of(table).resolve(
      definition.attributeDefinitions,
    );
    const idType = types.find(({ attributeName }) => attributeName === 'id')?.attributeType;
    if (keys.length !== 1 || keys[0]!.attributeName !== 'id' || idType !== 'S') {
      throw new TypeError(`${where}: the table ${describe(table)} must have the string 'id' as its only key`);
    }
  }
  return {
    destination: { table: tableAddress(scope, table) },
    grantSend: (grantee) => grantOnTable(grantee, table, ['BatchWriteItem']),
  };
}

function queueOutput(where: string, queue: IQueue): Output {
  const { recordBytes } = SINK_LIMITS.queue;
  const largest = (queue.node.defaultChild as CfnQueue | undefined)?.maximumMessageSize ?? Infinity;
  // A token is a negative number.
  if (largest > 0 && largest < recordBytes) {
    throw new TypeError(
      `${where}: the queue ${describe(queue)} must take messages of ${recordBytes} bytes, but its limit is ` +
        `${largest}. One larger result would hold up all the rest`,
    );
  }
  return {
    destination: { queue: queue.queueUrl },
    grantSend(grantee) {
      queue.grant(grantee, 'sqs:SendMessage');
      queue.encryptionMasterKey?.grant(grantee, 'kms:GenerateDataKey', 'kms:Decrypt');
    },
  };
}

function busOutput({ eventBusArn }: IEventBus): Output {
  return {
    destination: { bus: eventBusArn },
    grantSend: (grantee) =>
      Grant.addToPrincipal({ grantee, actions: ['events:PutEvents'], resourceArns: [eventBusArn] }),
  };
}
