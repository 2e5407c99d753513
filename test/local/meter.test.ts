import {
  BatchGetItemCommand,
  BatchWriteItemCommand,
  DeleteItemCommand,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
} from '@aws-sdk/client-dynamodb';
import { itemSize } from '../../src/local/item-size.js';
import { Meter } from '../../src/local/meter.js';
import { startServers } from '../../src/local/servers.js';

let servers, meter, client, TableName;
let tables = 0;

beforeAll(async () => (servers = await startServers()));
afterAll(() => servers.stop());
beforeEach(async () => {
  TableName = `table${tables++}`;
  await servers.createTable(TableName);
  meter = new Meter();
  client = meter.wrap(servers.dynamodb);
});

const key = (sk = 1) => ({ pk: { S: 'a' }, sk: { N: String(sk) } });
/** The key takes 7 bytes and the name `d` one. */
const item = (bytes, sk = 1) => ({ ...key(sk), d: { B: new Uint8Array(bytes - 8) } });
const put = (Item, more = {}) => new PutItemCommand({ TableName, Item, ...more });

async function cost(command) {
  const before = meter.readUnits + meter.writeUnits;
  await client.send(command).catch((error) => expect(error.name).toBe('ConditionalCheckFailedException'));
  return meter.readUnits + meter.writeUnits - before;
}

test('sizes are in UTF-8 bytes and significant digits', () => {
  expect(itemSize({ é: { S: '日本' } })).toBe(8);
  expect(itemSize({ n: { N: '1230000' } })).toBe(4);
  expect(itemSize({ m: { M: { a: { BOOL: true } } } })).toBe(7);
  expect(itemSize(item(1024))).toBe(1024);
});

test('a write pays for the larger of the old and the new item', async () => {
  expect(await cost(put(item(1024)))).toBe(1);
  expect(await cost(put(item(2049)))).toBe(3);
  expect(await cost(put(item(10)))).toBe(3);
  expect(await cost(put(item(1025)))).toBe(2);
  expect(await cost(new DeleteItemCommand({ TableName, Key: key() }))).toBe(2);
  expect(await cost(new DeleteItemCommand({ TableName, Key: key() }))).toBe(1);
  expect(meter.storedBytes).toBe(0);
});

test('a failed condition pays, and changes nothing', async () => {
  const ifFree = { ConditionExpression: 'attribute_not_exists(pk)' };
  await cost(put(item(2000)));
  expect(await cost(put(item(10), ifFree))).toBe(2);
  expect(await cost(put(item(5000), ifFree))).toBe(5);
  expect(meter).toMatchObject({ failedConditions: 2, storedBytes: 2000 });
});

test('a batch get rounds each item and a query rounds once', async () => {
  const writes = [1, 2, 3].map((sk) => ({ PutRequest: { Item: item(1500, sk) } }));
  expect(await cost(new BatchWriteItemCommand({ RequestItems: { [TableName]: writes } }))).toBe(6);
  const batch = { Keys: [1, 2, 3, 4].map(key), ConsistentRead: true };
  expect(await cost(new BatchGetItemCommand({ RequestItems: { [TableName]: batch } }))).toBe(4);
  const query = {
    TableName,
    KeyConditionExpression: 'pk = :p',
    ExpressionAttributeValues: { ':p': { S: 'a' } },
  };
  expect(await cost(new QueryCommand({ ...query, ConsistentRead: true }))).toBe(2);
  expect(await cost(new QueryCommand({ ...query, ProjectionExpression: 'pk, sk' }))).toBe(1);
  expect(await cost(new GetItemCommand({ TableName, Key: key(9) }))).toBe(0.5);
  expect(meter.hottestPartition()).toEqual({ key: 'a', readUnits: 7.5, writeUnits: 6 });
});

test('a timer index pays to insert, twice to move, and to remove', async () => {
  const timed = (time) => put({ ...key(), eg: { N: '0' }, et: { N: String(time) } });
  expect(await cost(timed(5))).toBe(2);
  expect(await cost(timed(5))).toBe(1);
  expect(await cost(timed(6))).toBe(3);
  const due = { KeyConditionExpression: 'eg = :g', ExpressionAttributeValues: { ':g': { N: '0' } } };
  expect(await cost(new QueryCommand({ TableName, IndexName: 'eventTimers', ...due }))).toBe(0.5);
  expect(await cost(put(key()))).toBe(2);
  expect(meter.partitions.get('eventTimers#0')).toEqual({ readUnits: 0.5, writeUnits: 4 });
});
