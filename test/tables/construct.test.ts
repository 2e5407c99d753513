import { AttributeType, Table, TableV2 } from 'aws-cdk-lib/aws-dynamodb';
import { build, deployed, templateOf } from '../infra/stacks.js';

const job = 'examples/order-view/job.ts';
const string = (name) => ({ name, type: AttributeType.STRING });
const viewIn = (stack, props = {}, Kind = Table) =>
  new Kind(stack, 'View', { partitionKey: string('key'), ...props });

test('only the fire function may write to the view, and it can neither read nor delete items', () => {
  const { grants, deployment } = deployed(
    build((stack) => ({ job, output: viewIn(stack, {}, TableV2) })).stack,
  );
  const actions = (handler) =>
    grants(handler)
      .filter((grant) => grant.includes('View'))
      .map((grant) => grant.split(' ')[0]);
  expect(deployment().output).toEqual({ view: expect.stringMatching(/^View/) });
  expect(actions('fire')).toEqual(['dynamodb:DescribeTable', 'dynamodb:PutItem']);
  expect(actions('ingest')).toEqual([]);
});

test.each([
  ['the key id', { partitionKey: string('id') }],
  ['a number for a key', { partitionKey: { name: 'key', type: AttributeType.NUMBER } }],
  ['a sort key', { sortKey: string('other') }],
])('a view with %s is refused', (_, props) => {
  expect(() => build((stack) => ({ job, output: viewIn(stack, props) }))).toThrow(
    "output: the table Test/View must have the string 'key' as its only key",
  );
});

test("an index that clashes with the items' own attributes is refused, even if it is added later", () => {
  let view;
  const { stack } = build((stack) => ({ job, output: (view = viewIn(stack)) }));
  view.addGlobalSecondaryIndex({ indexName: 'byTime', partitionKey: string('time') });
  expect(() => templateOf(stack)).toThrow("has an index on 'time'");
});

test('a job that gives events cannot keep a view', () => {
  expect(() => build((stack) => ({ output: viewIn(stack) }))).toThrow(
    'Only a job whose results are a table()',
  );
});
