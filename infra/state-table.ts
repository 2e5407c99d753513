import { type ReferenceStrength, RemovalPolicy } from 'aws-cdk-lib';
import { AttributeType, BillingMode, ProjectionType, Table, TableEncryption } from 'aws-cdk-lib/aws-dynamodb';
import type { Construct } from 'constructs';
import { TIMER_INDEXES, TTL_ATTRIBUTE } from '../src/aws/table-schema.js';
import type { StreamJoinProps } from './props.js';

export function createStateTable(
  scope: Construct,
  { removalPolicy = RemovalPolicy.RETAIN, encryptionKey }: StreamJoinProps,
): Table {
  const table = new Table(scope, 'State', {
    partitionKey: { name: 'pk', type: AttributeType.STRING },
    sortKey: { name: 'sk', type: AttributeType.NUMBER },
    billingMode: BillingMode.PAY_PER_REQUEST,
    timeToLiveAttribute: TTL_ATTRIBUTE,
    encryption: encryptionKey ? TableEncryption.CUSTOMER_MANAGED : TableEncryption.AWS_MANAGED,
    encryptionKey,
    // Once a stream's retention has passed, this is the only copy of table rows and rejected records.
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    removalPolicy,
  });
  // These list the timers of format 1, and are read once, by an upgrade. They cost nothing while empty.
  for (const { name, group, time } of Object.values(TIMER_INDEXES)) {
    table.addGlobalSecondaryIndex({
      indexName: name,
      partitionKey: { name: group, type: AttributeType.NUMBER },
      sortKey: { name: time, type: AttributeType.NUMBER },
      projectionType: ProjectionType.KEYS_ONLY,
    });
  }
  // A new `stateVersion` replaces the table, which CloudFormation refuses while another stack imports its name.
  // So other stacks read an output instead. The export stays, for any that was deployed with the import.
  // CDK 2.257 has neither the method nor the enum.
  table.applyCrossStackReferenceStrength?.('both' as ReferenceStrength);
  return table;
}
