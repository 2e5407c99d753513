import { Queue } from 'aws-cdk-lib/aws-sqs';
import { build, deploy } from './stacks.js';

test('packOutput reaches the functions, and is refused for an output that is not a stream', () => {
  expect(deploy(() => ({ packOutput: true })).deployment().packOutput).toBe(true);
  expect(() => build((stack) => ({ packOutput: true, output: new Queue(stack, 'Results') }))).toThrow(
    'packOutput must be left out unless output is a stream',
  );
});
