// One suite, run on the simulator's fakes and on dynalite and kinesalite, so that the fakes stay honest.
import { BatchGetItemCommand, BatchWriteItemCommand, QueryCommand } from '@aws-sdk/client-dynamodb';
import * as kinesis from '@aws-sdk/client-kinesis';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServers } from '../../src/local/servers.js';
import { NEVER } from '../../src/operators/event.js';
import { systemClock } from '../../src/support/clock.js';
import { keyAttributes } from '../../src/state/item.js';
import { Table } from '../../src/state/table.js';
import { MemoryDynamoDB } from '../../src/testing/memory-dynamodb.js';
import { MemoryKinesis } from '../sim/memory-kinesis.js';

async function fakes() {
  const streams = new MemoryKinesis(Date.now);
  return {
    dynamodb: new MemoryDynamoDB(),
    kinesis: streams,
    createTable() {},
    createStream: (name, shards) => void streams.create(name, shards),
    split: (name) => streams.streams.get(name).split(streams.streams.get(name).shards[0]),
    stop() {},
  };
}

async function servers() {
  const started = await startServers();
  async function split(StreamName) {
    const NewStartingHashKey = String(2n ** 127n);
    await started.kinesis.send(
      new kinesis.SplitShardCommand({ StreamName, ShardToSplit: FIRST, NewStartingHashKey }),
    );
    await sleep(100);
  }
  return { ...started, split };
}

const FIRST = 'shardId-000000000000';

async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

describe.each([
  ['the fakes', fakes],
  ['the servers', servers],
])('%s', (_, start) => {
  let aws, table;
  beforeAll(async () => {
    aws = await start();
    await aws.createTable('state');
    table = new Table(aws.dynamodb, 'state', systemClock);
  });
  afterAll(() => aws.stop());

  test('conditions guard absent items and revisions', async () => {
    const write = (over, revision) => table.putOver(over, { pk: 'guarded', revision, text: revision });
    const outcomes = [
      await write('a', 'x'),
      await write(undefined, 'a'),
      await write(undefined, 'x'),
      await write('x', 'x'),
      await write('a', 'b'),
    ];
    expect(outcomes).toEqual([false, true, false, false, true]);
    expect((await table.get({ pk: 'guarded' })).text).toBe('b');
    await table.delete({ pk: 'guarded' });
    expect(await table.get({ pk: 'guarded' })).toBeUndefined();
  });

  test('a range is in numeric order, includes both ends, and keeps long decimals apart', async () => {
    const keys = ['10', '9', '-1', '1893456000000.0000000000000021', '1893456000000.0000000000000011', '100'];
    for (const sk of keys) await table.put({ pk: 'ordered', sk });
    const between = async (from, to) => (await all(table.range('ordered', from, to))).map(({ sk }) => sk);
    expect(await between(9, 100)).toEqual(['9', '10', '100']);
    expect(await between(101)).toEqual([keys[4], keys[3]]);
  });

  test('a query is paged at about 1 MB, and an item past 400 KB is refused', async () => {
    for (let sk = 0; sk < 6; sk++) await table.put({ pk: 'large', sk, text: 'x'.repeat(300_000) });
    const values = { ':key': { S: 'large' }, ':from': { N: '0' }, ':to': { N: '9' } };
    const query = {
      TableName: 'state',
      KeyConditionExpression: 'pk = :key AND sk BETWEEN :from AND :to',
      ExpressionAttributeValues: values,
    };
    const page = await aws.dynamodb.send(new QueryCommand(query));
    expect([page.Items.length, page.LastEvaluatedKey.sk.N]).toEqual([4, '3']);
    expect(await all(table.range('large', 0))).toHaveLength(6);
    await expect(table.put({ pk: 'large', text: 'x'.repeat(410_000) })).rejects.toMatchObject({
      name: 'ValidationException',
    });
  });

  test('a range can leave out the data', async () => {
    await table.put({ pk: 'projected', text: 'header', data: Uint8Array.of(1), expiresAt: 5000 });
    expect(await all(table.range('projected', 0, 0, { withoutData: true }))).toEqual([
      { pk: 'projected', sk: '0', text: 'header', expiresAt: 5000 },
    ]);
  });

  test('a batch leaves out what is missing, and refuses repeated or too many keys', async () => {
    await table.put({ pk: 'present', data: Uint8Array.of(0, 255) });
    const found = await table.getMany(['present', 'absent']);
    expect([...found].map(([pk, { data }]) => [pk, [...data]])).toEqual([['present', [0, 255]]]);
    const Item = keyAttributes({ pk: 'twice' });
    for (const command of [
      new BatchGetItemCommand({ RequestItems: { state: { Keys: [Item, Item] } } }),
      new BatchGetItemCommand({
        RequestItems: {
          state: { Keys: Array.from({ length: 101 }, (_, sk) => keyAttributes({ pk: 'k', sk })) },
        },
      }),
      new BatchWriteItemCommand({
        RequestItems: { state: [{ PutRequest: { Item } }, { PutRequest: { Item } }] },
      }),
    ]) {
      await expect(aws.dynamodb.send(command)).rejects.toMatchObject({ name: 'ValidationException' });
    }
  });

  test('a timer index is sparse, ordered, paged, and follows rewrites', async () => {
    const list = (pk, event, group = 0) => table.put({ pk, timers: { group, event, processing: NEVER } });
    for (const [pk, time, group] of [
      ['a', 30],
      ['b', -5],
      ['c', 20],
      ['d', 1, 1],
      ['e', 31],
      ['f', 2],
    ])
      await list(pk, time, group);
    await list('c', 7);
    await list('f', NEVER);
    const pages = await all(table.timers('event', 0, 30, 2));
    expect(pages.map((page) => page.map(({ pk, time }) => `${pk} ${time}`))).toEqual([
      ['b -5', 'c 7'],
      ['a 30'],
    ]);
    expect(await all(table.timers('processing', 0, NEVER, 2))).toEqual([]);
  });

  const put = (StreamName, texts, key = (text) => text) =>
    aws.kinesis.send(
      new kinesis.PutRecordsCommand({
        StreamName,
        Records: texts.map((text) => ({ Data: Buffer.from(text), PartitionKey: key(text) })),
      }),
    );

  async function read(StreamName, from, Limit = undefined) {
    const { ShardIterator } = await aws.kinesis.send(
      new kinesis.GetShardIteratorCommand({ StreamName, ShardId: FIRST, ...from }),
    );
    const reply = await aws.kinesis.send(new kinesis.GetRecordsCommand({ ShardIterator, Limit }));
    return { ...reply, texts: reply.Records.map(({ Data }) => Buffer.from(Data).toString()) };
  }

  test('partition keys fall to shards by their MD5', async () => {
    await aws.createStream('spread', 4);
    const { Records } = await put('spread', ['a', 'b', 'c', 'e']);
    expect(Records.map(({ ShardId }) => ShardId.at(-1))).toEqual(['0', '2', '1', '3']);
  });

  test('a shard is read from its start, after a sequence number, or from a time', async () => {
    await aws.createStream('read', 1);
    const { Records } = await put('read', ['a', 'b']);
    expect(BigInt(Records[1].SequenceNumber)).toBeGreaterThan(BigInt(Records[0].SequenceNumber));
    await sleep(30);
    const Timestamp = new Date();
    await sleep(30);
    await put('read', ['c']);
    const after = {
      ShardIteratorType: 'AFTER_SEQUENCE_NUMBER',
      StartingSequenceNumber: Records[0].SequenceNumber,
    };
    expect((await read('read', { ShardIteratorType: 'TRIM_HORIZON' }, 2)).texts).toEqual(['a', 'b']);
    expect(await read('read', after)).toMatchObject({
      texts: ['b', 'c'],
      MillisBehindLatest: 0,
      NextShardIterator: expect.any(String),
    });
    expect((await read('read', { ShardIteratorType: 'AT_TIMESTAMP', Timestamp })).texts).toEqual(['c']);
  });

  test('a split closes the parent, which stays listed and ends', async () => {
    await aws.createStream('split', 1);
    await put('split', ['a']);
    await aws.split('split');
    const { Shards } = await aws.kinesis.send(new kinesis.ListShardsCommand({ StreamName: 'split' }));
    expect(Shards.map(({ SequenceNumberRange }) => !!SequenceNumberRange.EndingSequenceNumber)).toEqual([
      true,
      false,
      false,
    ]);
    const first = await read('split', { ShardIteratorType: 'TRIM_HORIZON' });
    expect(first.texts).toEqual(['a']);
    let ShardIterator = first.NextShardIterator;
    for (let reads = 0; ShardIterator && reads < 50; reads++, await sleep(50)) {
      ShardIterator = (await aws.kinesis.send(new kinesis.GetRecordsCommand({ ShardIterator })))
        .NextShardIterator;
    }
    expect(ShardIterator).toBeUndefined();
  });

  test('PutRecords refuses too many records, one too large, and a long key', async () => {
    await aws.createStream('limits', 1);
    for (const [texts, key] of [
      [Array(501).fill('x'), 'k'],
      [['x'.repeat(2 ** 20 + 1)], 'k'],
      [['x'], 'k'.repeat(257)],
    ]) {
      await expect(put('limits', texts, () => key)).rejects.toMatchObject({ name: 'ValidationException' });
    }
  });
});
