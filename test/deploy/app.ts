// The stack that the deploy test changes from one deploy to the next, through `--context`.
import { App, Stack } from 'aws-cdk-lib';
import { AttributeType, Table } from 'aws-cdk-lib/aws-dynamodb';
import { CfnEventSourceMapping } from 'aws-cdk-lib/aws-lambda';
import { StreamJoin } from 'kinesis-join/cdk';

const stack = new Stack(new App(), 'Joins');
const setting = (name) => stack.node.tryGetContext(name);

new StreamJoin(stack, 'Enrich', {
  job: `test/deploy/jobs/${setting('enrich') ?? 'enrich'}.ts`,
  middleware: 'test/infra/jobs/middleware.ts',
});

new StreamJoin(stack, 'Interval', {
  job: 'test/infra/jobs/keyed-interval.ts',
  output: new Table(stack, 'Results', { partitionKey: { name: 'id', type: AttributeType.STRING } }),
});

const windows = new StreamJoin(stack, 'Window', {
  job: 'test/infra/jobs/window.ts',
  environment: { WINDOW: setting('window') ?? '1s' },
  stateVersion: setting('stateVersion'),
});
// With its wake queue cut off, only the schedule can fire the first version of this job.
const wake = windows.fireFunction.node.findAll().find((part) => part instanceof CfnEventSourceMapping);
wake.enabled = setting('stateVersion') !== undefined;
