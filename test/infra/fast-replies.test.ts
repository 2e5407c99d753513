// The deployed clients read some replies by themselves. They must still give the SDK's answers.
import { randomBytes } from 'node:crypto';
import { DynamoTable } from '../../src/aws/dynamo-table.js';
import { startServers } from '../support/servers.js';
import { resultRecord } from '../../src/operators/outgoing.js';
import { servicesAt } from './loopback.js';

let servers;
beforeAll(async () => (servers = await startServers()));
afterAll(() => servers.stop());

test('queries give the same pages as the SDK, and meet the same errors', async () => {
  await servers.createTable('state');
  const { table } = servicesAt(servers.endpoints.dynamodb);
  const [ours, theirs] = [table('state'), new DynamoTable(servers.dynamodb, 'state')];
  for (let sk = 0; sk < 6; sk++)
    await ours.put({ pk: 'p', sk, text: `é${sk}`, data: sk ? randomBytes(300_000) : undefined });
  async function read(from, after) {
    const { items, last } = await from.query({ pk: 'p', after });
    const page = items.map((item) => ({ ...item, data: Buffer.from(item.data ?? []).toString('hex') }));
    return last === undefined ? [page] : [page, ...(await read(from, last))];
  }
  const pages = await read(ours);
  expect([pages.length, pages.flat().length]).toEqual([2, 6]);
  expect(pages).toEqual(await read(theirs));
  await expect(read(table('missing'))).rejects.toMatchObject({ name: 'ResourceNotFoundException' });
});

test('a put with no record refused leaves none to send again', async () => {
  await servers.createStream('stream', 1);
  const { sink } = servicesAt(servers.endpoints.kinesis);
  const records = ['a', 'b'].map((id) => resultRecord(id, id, 0, '1'));
  expect(await sink({ stream: 'stream' }).send(records)).toEqual([]);
  await expect(sink({ stream: 'missing' }).send(records)).rejects.toMatchObject({
    name: 'ResourceNotFoundException',
  });
});
