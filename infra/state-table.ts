import type { RemovalPolicy } from 'aws-cdk-lib';
import { AttributeType, BillingMode, ProjectionType, Table, TableEncryption } from 'aws-cdk-lib/aws-dynamodb';
import type { Construct } from 'constructs';
import { TIMER_INDEXES, TTL_ATTRIBUTE } from '../src/state/schema.js';

export function createStateTable(scope: Construct, removalPolicy: RemovalPolicy): Table {
  const table = new Table(scope, 'State', {
    partitionKey: { name: 'pk', type: AttributeType.STRING },
    sortKey: { name: 'sk', type: AttributeType.NUMBER },
    billingMode: BillingMode.PAY_PER_REQUEST,
    timeToLiveAttribute: TTL_ATTRIBUTE,
    encryption: TableEncryption.AWS_MANAGED,
    // Once a stream's retention has passed, this is the only copy of table rows and rejected records.
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    removalPolicy,
  });
  for (const { name, group, time } of Object.values(TIMER_INDEXES)) {
    table.addGlobalSecondaryIndex({
      indexName: name,
      partitionKey: { name: group, type: AttributeType.NUMBER },
      sortKey: { name: time, type: AttributeType.NUMBER },
      projectionType: ProjectionType.KEYS_ONLY,
    });
  }
  return table;
}
