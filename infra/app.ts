import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { StreamJoin } from 'kinesis-join/cdk';

const app = new App();

new StreamJoin(new Stack(app, 'AdClicks'), 'Enrich', {
  job: join(import.meta.dirname, '../examples/ad-clicks/job.ts'),
});
