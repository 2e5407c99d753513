// Deploy with: npx cdk deploy --app 'npx tsx examples/order-view/app.ts'
import { join } from 'node:path';
import { App, CfnOutput, Stack } from 'aws-cdk-lib';
import { AttributeType, BillingMode, Table } from 'aws-cdk-lib/aws-dynamodb';
import { StreamJoin } from 'kinesis-join/cdk';

const stack = new Stack(new App(), 'OrderView');

const view = new Table(stack, 'View', {
  partitionKey: { name: 'key', type: AttributeType.STRING },
  billingMode: BillingMode.PAY_PER_REQUEST,
});
view.addGlobalSecondaryIndex({
  indexName: 'byCustomer',
  partitionKey: { name: 'customerId', type: AttributeType.NUMBER },
});

new StreamJoin(stack, 'Orders', { job: join(import.meta.dirname, 'job.ts'), output: view });

new CfnOutput(stack, 'ViewName', { value: view.tableName });
