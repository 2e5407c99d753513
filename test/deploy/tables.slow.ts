// The order view on the emulator. The second test starts from where the first ended.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DynamoDBClient, QueryCommand, ScanCommand } from '@aws-sdk/client-dynamodb';
import { unmarshall } from '@aws-sdk/util-dynamodb';
import { jest } from '@jest/globals';
import { localClientConfig } from '../support/servers.js';
import { fold } from '../tables/fold.js';
import { INPUT_FLAGS, ORDER_VIEW } from '../tables/order-view.js';
import { CREDENTIALS } from './commands.js';
import { eventually } from './emulator.js';
import { openAccount } from './stacks.js';

const SCHEDULE_TIMEOUT_MS = 200_000;
jest.setTimeout(600_000);

let account, dynamodb, TableName;

const cli = (...args) => account.cli(...args, '--stack', 'OrderView', '--json');
const read = async (command) => (await dynamodb.send(command)).Items.map((item) => unmarshall(item));
const view = async () => fold(await read(new ScanCommand({ TableName })));

beforeAll(async () => {
  account = await openAccount();
  dynamodb = new DynamoDBClient({ ...localClientConfig(account.endpoint), credentials: CREDENTIALS });
  await account.deploy('npx tsx examples/order-view/app.ts');
  TableName = (await account.tables()).find((name) => name.startsWith('OrderView-View'));
});

afterAll(async () => {
  dynamodb?.destroy();
  await account?.close();
});

test('the sample feeds fill the view', async () => {
  await cli('send', ...INPUT_FLAGS);
  await eventually(async () => expect(await view()).toEqual(ORDER_VIEW), SCHEDULE_TIMEOUT_MS);
});

test("loaded rows lose to live changes, and a customer's new name reaches the index", async () => {
  const file = join(account.folder, 'orders.jsonl');
  const rows = [101, 103, 105].map((id) => JSON.stringify({ id, customerId: 2, status: 'loaded' }));
  writeFileSync(file, rows.join('\n'));
  await cli('load', '--input', `orders=${file}`);
  const job = await account.job('OrderView/Orders');
  await job.put('customers', { op: 'u', after: { id: 2, name: 'Admiral' }, source: { ts_ms: Date.now() } });

  const query = {
    TableName,
    IndexName: 'byCustomer',
    KeyConditionExpression: 'customerId = :id',
    ExpressionAttributeValues: { ':id': { N: '2' } },
  };
  await eventually(async () => {
    const items = await read(new QueryCommand(query));
    expect(items.map(({ key, value }) => `${key} ${value.status} ${value.customer.name}`).sort()).toEqual([
      '102 open Admiral',
      '105 loaded Admiral',
    ]);
  }, SCHEDULE_TIMEOUT_MS);
  expect((await view())[101]).toEqual(ORDER_VIEW[101]);
});
