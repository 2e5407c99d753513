import { AwsSolutionsChecks } from 'cdk-nag';
import { StreamJoin } from 'kinesis-join/cdk';
import { jobFile, newStack } from './stacks.js';

test("the defaults pass cdk-nag's AWS Solutions rules", () => {
  const stack = newStack();
  const pairs = new StreamJoin(stack, 'Pairs', { job: jobFile('window') });
  new StreamJoin(stack, 'Join', { job: jobFile('chained'), inputs: { pairs } });
  const app = stack.node.root;
  expect(new AwsSolutionsChecks(app).validateScope(app)).toEqual({ success: true, violations: [] });
});
