// Deploy with: npx cdk deploy --app 'npx tsx examples/unpaid-by-store/app.ts'
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { StreamJoin } from 'kinesis-join/cdk';

new StreamJoin(new Stack(new App(), 'Shop'), 'Unpaid', { job: join(import.meta.dirname, 'job.ts') });
