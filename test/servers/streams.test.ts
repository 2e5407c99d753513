// One suite, run on the simulator's streams and on kinesalite, so that the first stay honest.
import { PutRecordCommand, SplitShardCommand } from '@aws-sdk/client-kinesis';
import { setTimeout as sleep } from 'node:timers/promises';
import { KinesisStreams } from '../../src/aws/kinesis-streams.js';
import { StreamSink } from '../../src/aws/stream-sink.js';
import { startServers } from '../support/servers.js';
import { MemoryKinesis } from '../sim/memory-kinesis.js';

const FIRST = 'shardId-000000000000';
/** A shard takes only a few reads a second. */
const BETWEEN_READS_MS = 260;

async function simulated() {
  const streams = new MemoryKinesis(Date.now);
  return {
    streams,
    create: (name, shards) => streams.create(name, shards),
    put: (name, key) => streams.stream(name).put(key, Buffer.from(key)).sequence,
    split: (name) => streams.stream(name).split(streams.stream(name).shards[0]),
  };
}

let servers;
beforeAll(async () => (servers = await startServers()));
afterAll(() => servers.stop());

async function onKinesalite() {
  const { kinesis } = servers;
  return {
    streams: new KinesisStreams(kinesis),
    create: servers.createStream,
    async put(StreamName, key) {
      const put = new PutRecordCommand({ StreamName, PartitionKey: key, Data: Buffer.from(key) });
      return (await kinesis.send(put)).SequenceNumber;
    },
    async split(StreamName) {
      const NewStartingHashKey = String(2n ** 127n);
      await kinesis.send(new SplitShardCommand({ StreamName, ShardToSplit: FIRST, NewStartingHashKey }));
      await sleep(100);
    },
  };
}

describe.each([
  ['in the simulator', simulated],
  ['on kinesalite', onKinesalite],
])('streams %s', (_, start) => {
  let streams, create, put, split;
  beforeAll(async () => ({ streams, create, put, split } = await start()));

  async function read(name, from, limit = 100, shardId = FIRST) {
    const page = await streams.read(name, await streams.iterator(name, shardId, from), limit);
    return { ...page, sequences: page.records.map(({ sequence }) => sequence) };
  }

  test('partition keys fall to shards by their MD5', async () => {
    await create('spread', 4);
    const sequences = [];
    for (const key of ['a', 'c', 'b', 'e']) sequences.push([await put('spread', key)]);
    const shards = await streams.listShards('spread');
    const pages = await Promise.all(shards.map(({ shardId }) => read('spread', 'oldest', 9, shardId)));
    expect(pages.map((page) => page.sequences)).toEqual(sequences);
  });

  test('a shard is read from its start, after a sequence number, or from a time', async () => {
    await create('read', 1);
    const [a, b] = [await put('read', 'a'), await put('read', 'b')];
    expect(BigInt(b)).toBeGreaterThan(BigInt(a));
    await sleep(30);
    const atTime = Date.now();
    await sleep(30);
    const c = await put('read', 'c');
    expect((await read('read', 'oldest', 2)).sequences).toEqual([a, b]);
    expect(await read('read', { afterSequence: a })).toMatchObject({
      sequences: [b, c],
      millisBehind: 0,
      next: expect.any(String),
    });
    const { sequences, records } = await read('read', { atTime });
    expect(sequences).toEqual([c]);
    expect(records[0].arrival).toBeGreaterThan(atTime);
    expect(records[0].arrival).toBeLessThanOrEqual(Date.now());
  });

  test('a split closes the parent, which stays listed and ends', async () => {
    await create('split', 1);
    const a = await put('split', 'a');
    await split('split');
    expect((await streams.listShards('split')).map(({ isClosed }) => isClosed)).toEqual([true, false, false]);
    const first = await read('split', 'oldest');
    expect(first.sequences).toEqual([a]);
    let { next } = first;
    for (let reads = 0; next && reads < 20; reads++, await sleep(BETWEEN_READS_MS)) {
      ({ next } = await streams.read('split', next, 100));
    }
    expect(next).toBeUndefined();
  });

  test('a stream that does not exist is an error', () =>
    expect(streams.listShards('missing')).rejects.toMatchObject({ name: 'ResourceNotFoundException' }));
});

test("kinesalite takes a batch at each of a stream sink's limits, and any key", async () => {
  await servers.createStream('limits', 1);
  const sink = new StreamSink(servers.kinesis, 'limits');
  const { records, bytes, recordBytes } = sink.limits;
  const batch = (count, size, key = 'k') => Array(count).fill({ id: 'id', key, json: 'x'.repeat(size - 1) });
  for (const taken of [
    batch(records, bytes / records),
    batch(1, recordBytes),
    batch(1, 2, 'k'.repeat(257)),
  ]) {
    expect(await sink.send(taken)).toEqual([]);
  }
  for (const refused of [batch(records + 1, 2), batch(1, recordBytes + 2)]) {
    await expect(sink.send(refused)).rejects.toMatchObject({ name: 'ValidationException' });
  }
});
