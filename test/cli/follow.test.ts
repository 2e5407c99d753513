import { GetRecordsCommand, PutRecordCommand } from '@aws-sdk/client-kinesis';
import { setTimeout as sleep } from 'node:timers/promises';
import { followStream } from '../../src/cli/deployed/follow.js';
import { startServers } from '../support/servers.js';

let servers;
beforeAll(async () => (servers = await startServers()));
afterAll(() => servers.stop());

test('without follow, a stream that is never quiet is read to where it was, once a second', async () => {
  const { kinesis, createStream } = servers;
  await createStream('busy', 1);
  const put = (text) =>
    kinesis.send(new PutRecordCommand({ StreamName: 'busy', PartitionKey: 'a', Data: Buffer.from(text) }));
  for (const text of ['old 1', 'old 2']) await put(text);
  await sleep(5);

  const reads = [];
  const busy = {
    async send(command) {
      if (!(command instanceof GetRecordsCommand)) return kinesis.send(command);
      reads.push(Date.now());
      await sleep(5);
      await put('new');
      return kinesis.send(new GetRecordsCommand({ ...command.input, Limit: 2 }));
    },
  };
  const lines = [];
  for await (const batch of followStream(busy, 'busy', { fromStart: true, follow: false })) {
    lines.push(...batch);
    if (reads.length > 4) break;
  }

  expect(lines).toEqual(['old 1', 'old 2', 'new', 'new']);
  expect(reads[1] - reads[0]).toBeGreaterThanOrEqual(1000);
});

test('a packed record is printed as one line for each result', async () => {
  await servers.createStream('packed', 1);
  const Data = Buffer.from('{"id":"a"}\n{"id":"b"}');
  await servers.kinesis.send(new PutRecordCommand({ StreamName: 'packed', PartitionKey: 'a', Data }));

  const lines = [];
  for await (const batch of followStream(servers.kinesis, 'packed', { fromStart: true, follow: false }))
    lines.push(...batch);
  expect(lines).toEqual(['{"id":"a"}', '{"id":"b"}']);
});
