// Deploy with: npx cdk deploy --app 'npx tsx examples/order-payment-shipment/app.ts'
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { StreamJoin } from 'kinesis-join/cdk';

const stack = new Stack(new App(), 'Orders');

const paid = new StreamJoin(stack, 'Paid', { job: join(import.meta.dirname, 'paid.ts') });

new StreamJoin(stack, 'Shipped', { job: join(import.meta.dirname, 'job.ts'), inputs: { paid } });
