// Deployed as it stands by both releases. It has a job for each way in which the first one stored state.
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { StreamJoin } from 'kinesis-join/cdk';

const stack = new Stack(new App(), 'Upgraded');
const inputs = {
  left: new Stream(stack, 'Left', { shardCount: 2 }),
  right: new Stream(stack, 'Right', { shardCount: 1 }),
};

for (const name of ['windows', 'counts', 'lookups', 'intervals']) {
  new StreamJoin(stack, name, {
    job: join(import.meta.dirname, 'job.js'),
    middleware: join(import.meta.dirname, 'middleware.js'),
    environment: { JOB: name },
    inputs,
  });
}
