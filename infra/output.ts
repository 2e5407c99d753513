// Each kind of output, whole: how it is recognized, checked, named to the functions and granted.
import { Stack } from 'aws-cdk-lib';
import type { CfnTable, ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { IEventBus } from 'aws-cdk-lib/aws-events';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { CfnQueue, IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import { SINK_LIMITS } from '../src/aws/sink-limits.js';
import { faultInView, type TableSchema } from '../src/aws/view-item.js';
import { isTable } from '../src/job/graph.js';
import type { JobPlan } from '../src/job/plan.js';
import type { Destination } from '../src/runtime/deployment.js';
import { grantOnTable } from './permissions.js';
import { describe, has, isStream, tableAddress } from './resources.js';

export interface Output {
  readonly destination: Destination;
  /** Set if it is a stream. */
  readonly stream?: IStream;
  /** Set if the ingest function never sends to it. */
  readonly isFireOnly?: boolean;
  grantSend(grantee: IGrantable): void;
}

export function outputTo(scope: Construct, where: string, given: unknown, job: JobPlan): Output {
  if (isStream(given)) return streamOutput(given);
  if (has(given, 'tableArn')) return (isTable(job) ? viewOutput : tableOutput)(scope, where, given as ITable);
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

/** Undefined for an imported table, which has no definition to look at. */
function schemaOf(table: ITable): TableSchema | undefined {
  const definition = table.node.defaultChild as CfnTable | undefined;
  if (!definition) return undefined;
  const keys: CfnTable.KeySchemaProperty[] = Stack.of(table).resolve(definition.keySchema);
  const types: CfnTable.AttributeDefinitionProperty[] = Stack.of(table).resolve(
    definition.attributeDefinitions,
  );
  return {
    keys: keys.map(({ attributeName }) => attributeName),
    types: new Map(types.map(({ attributeName, attributeType }) => [attributeName, attributeType])),
  };
}

function tableOutput(scope: Construct, where: string, table: ITable): Output {
  const schema = schemaOf(table);
  if (schema && (schema.keys.join() !== 'id' || schema.types.get('id') !== 'S')) {
    const hint =
      schema.keys.join() === 'key' ? ". Only a job whose results are a table() keeps a view by 'key'" : '';
    throw new TypeError(
      `${where}: the table ${describe(table)} must have the string 'id' as its only key${hint}`,
    );
  }
  return {
    destination: { table: tableAddress(scope, table) },
    grantSend: (grantee) => grantOnTable(grantee, table, ['BatchWriteItem']),
  };
}

function viewOutput(scope: Construct, where: string, table: ITable): Output {
  function faults(): string[] {
    const schema = schemaOf(table);
    const fault = schema && faultInView(schema);
    return fault ? [`${where}: the table ${describe(table)} ${fault}`] : [];
  }
  const [fault] = faults();
  if (fault) throw new TypeError(fault);
  // An index may be added after this.
  scope.node.addValidation({ validate: faults });
  return {
    destination: { view: tableAddress(scope, table) },
    isFireOnly: true,
    grantSend: (grantee) => grantOnTable(grantee, table, ['DescribeTable', 'PutItem']),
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
