// The stack that the deploy test changes from one deploy to the next, through `--context`.
import { App, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { AttributeType, Table } from 'aws-cdk-lib/aws-dynamodb';
import { EventBus, Rule } from 'aws-cdk-lib/aws-events';
import { SqsQueue } from 'aws-cdk-lib/aws-events-targets';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { CfnEventSourceMapping } from 'aws-cdk-lib/aws-lambda';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { StreamJoin } from 'kinesis-join/cdk';

const stack = new Stack(new App(), 'Joins');
const setting = (name) => stack.node.tryGetContext(name);

new StreamJoin(stack, 'Enrich', {
  job: `test/deploy/jobs/${setting('enrich') ?? 'enrich'}.ts`,
  middleware: 'test/infra/jobs/middleware.ts',
});

new StreamJoin(stack, 'Interval', {
  job: 'test/infra/jobs/keyed-interval.ts',
  bucket: false,
  output: new Table(stack, 'Results', { partitionKey: { name: 'id', type: AttributeType.STRING } }),
});

new StreamJoin(stack, 'Counts', {
  job: 'test/deploy/jobs/counts.ts',
  groups: Number(setting('groups') ?? 1),
  streams: { shards: 2 },
});

new StreamJoin(stack, 'ToQueue', {
  job: 'test/deploy/jobs/doubles.ts',
  output: new Queue(stack, 'Doubles', { fifo: true }),
  sideOutputs: { rejected: new Stream(stack, 'Rejected', { removalPolicy: RemovalPolicy.DESTROY }) },
});

const eventBus = new EventBus(stack, 'Bus');
new StreamJoin(stack, 'ToBus', { job: 'test/deploy/jobs/doubles.ts', output: eventBus });
new Rule(stack, 'Forward', {
  eventBus,
  eventPattern: { source: ['kinesis-join'], detailType: ['Joins/ToBus'] },
  targets: [new SqsQueue(new Queue(stack, 'Forwarded'))],
});

const windows = new StreamJoin(stack, 'Window', {
  job: 'test/infra/jobs/window.ts',
  environment: { WINDOW: setting('window') ?? '1s' },
  stateVersion: setting('stateVersion'),
});
// With its wake queue cut off, only the schedule can fire the first version of this job.
const wake = windows.fireFunction.node.findAll().find((part) => part instanceof CfnEventSourceMapping);
wake.enabled = setting('stateVersion') !== undefined;

const downstream = new Stack(stack.node.root, 'Downstream');
new StreamJoin(downstream, 'Chained', { job: 'test/infra/jobs/chained.ts', inputs: { pairs: windows } });
