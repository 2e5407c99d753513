import { storedSize } from '../../src/aws/item-size.js';
import { Meter } from '../../src/cost/meter.js';
import { MemoryBucket } from '../../src/memory/memory-bucket.js';
import { MemoryTable } from '../../src/memory/memory-table.js';

let meter, stored, table;

beforeEach(() => {
  meter = new Meter();
  stored = new MemoryTable();
  table = meter.wrapTable(stored);
});

/** The partition key takes 3 bytes, the sort key 4 (3 for zero), the version 3 and the name `d` one. */
const item = (bytes, sk = 1, pk = 'a') => ({ pk, sk, data: new Uint8Array(bytes - (sk ? 11 : 10)) });

async function cost(request) {
  const before = meter.readUnits + meter.writeUnits;
  await request();
  return meter.readUnits + meter.writeUnits - before;
}

test('sizes are in UTF-8 bytes and significant digits', () => {
  expect(storedSize(item(1024))).toBe(1024);
  expect(storedSize({ pk: 'é', sk: 1, text: '日本' })).toBe(4 + 4 + 3 + 7);
  expect(storedSize({ pk: 'a', sk: 1230000 })).toBe(3 + 5 + 3);
});

test('a write pays for the larger of the old and the new item', async () => {
  expect(await cost(() => table.put(item(1024)))).toBe(1);
  expect(await cost(() => table.put(item(2049)))).toBe(3);
  expect(await cost(() => table.put(item(20)))).toBe(3);
  expect(await cost(() => table.put(item(1025)))).toBe(2);
  expect(await cost(() => table.delete({ pk: 'a', sk: '1' }))).toBe(2);
  expect(await cost(() => table.delete({ pk: 'a', sk: 1 }))).toBe(1);
  expect(meter).toMatchObject({ storedBytes: 0, requests: 6 });
});

test('a failed condition pays, and changes nothing', async () => {
  await table.put(item(2000));
  expect(await cost(() => table.put(item(20), { kind: 'absent' }))).toBe(2);
  expect(await cost(() => table.put(item(5000), { kind: 'absent' }))).toBe(5);
  expect(meter).toMatchObject({ failedConditions: 2, storedBytes: 2100 });
});

test('a batch get rounds each item and a query rounds once', async () => {
  for (const sk of [1, 2, 3]) await table.put(item(1500, sk));
  for (const pk of ['b', 'c']) await table.put(item(4097, 0, pk));
  expect(await cost(() => table.getBatch(['b', 'c', 'missing']))).toBe(5);
  expect(await cost(() => table.query({ pk: 'a' }))).toBe(2);
  expect(await cost(() => table.query({ pk: 'a', from: 9 }))).toBe(1);
  expect(await cost(() => table.get({ pk: 'a', sk: 9 }))).toBe(1);
  expect(await cost(() => table.listTimers('event', 0))).toBe(0.5);
  expect(meter.hottestPartition()).toEqual({ key: 'a', readUnits: 4, writeUnits: 6 });
  expect(meter.storedBytes).toBe(3 * 1600 + 2 * 4197);
});

test('keys that a batch left unread cost nothing', async () => {
  stored.getBatch = async () => ({ items: [], unread: ['b', 'c'] });
  expect(await cost(() => table.getBatch(['a', 'b', 'c']))).toBe(1);
});

test('a bucket counts its requests, misses too, and the bytes put', async () => {
  const bucket = meter.wrapBucket(new MemoryBucket());
  await bucket.put('one', new Uint8Array(300));
  expect(await bucket.get('one')).toHaveLength(300);
  expect(await bucket.get('other')).toBeUndefined();
  expect(meter).toMatchObject({ bucketPuts: 1, bucketGets: 2, bucketBytes: 300, requests: 0 });
});
