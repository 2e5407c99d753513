// The deployed clients do less than the SDK's own. They must still give the same answers.
import { PutRecordsCommand } from '@aws-sdk/client-kinesis';
import fc from 'fast-check';
import { createHash, createHmac, randomBytes } from 'node:crypto';
import { awsServices } from '../../lambdas/aws-services.js';
import { OneShotSha256 } from '../../lambdas/sha256.js';
import { localClientConfig, startServers } from '../../src/local/servers.js';
import { systemClock } from '../../src/support/clock.js';
import { Table } from '../../src/state/table.js';

test("the signing hash agrees with Node's SHA-256 and HMAC", () => {
  const source = fc.oneof(
    fc.string({ unit: 'grapheme', maxLength: 100, size: 'max' }),
    fc.uint8Array({ maxLength: 150, size: 'max' }),
  );
  const property = fc.asyncProperty(
    fc.option(source, { nil: undefined }),
    fc.array(source),
    async (secret, parts) => {
      const [ours, theirs] = [
        new OneShotSha256(secret),
        secret === undefined ? createHash('sha256') : createHmac('sha256', secret),
      ];
      for (const part of parts) for (const hash of [ours, theirs]) hash.update(part);
      expect(Buffer.from(await ours.digest()).toString('hex')).toBe(theirs.digest('hex'));
    },
  );
  return fc.assert(property, { seed: 1, numRuns: 300 });
});

describe('the deployed clients', () => {
  let servers, services;
  beforeAll(async () => {
    servers = await startServers();
    const { dynamodb, kinesis } = servers.endpoints;
    services = awsServices(
      {},
      { dynamodb: localClientConfig(dynamodb), kinesis: localClientConfig(kinesis) },
    );
  });
  afterAll(() => servers.stop());

  test('read the same pages of items as the SDK, and meet the same errors', async () => {
    await servers.createTable('state');
    const [ours, theirs] = [services, servers].map(
      ({ dynamodb }) => new Table(dynamodb, 'state', systemClock),
    );
    for (let sk = 0; sk < 6; sk++)
      await ours.put({ pk: 'p', sk, text: `é${sk}`, data: sk ? randomBytes(300_000) : undefined });
    async function read(table) {
      const items = [];
      for await (const item of table.range('p', 0))
        items.push({ ...item, data: Buffer.from(item.data ?? []).toString('hex') });
      return items;
    }
    expect(await read(ours)).toHaveLength(6);
    expect(await read(ours)).toEqual(await read(theirs));
    await expect(read(new Table(services.dynamodb, 'missing', systemClock))).rejects.toMatchObject({
      name: 'ResourceNotFoundException',
    });
  });

  const put = new PutRecordsCommand({
    StreamName: 'stream',
    Records: ['a', 'b'].map((key) => ({ PartitionKey: key, Data: Buffer.from(key) })),
  });

  test('put records', async () => {
    await servers.createStream('stream', 1);
    expect(await services.kinesis.send(put)).toMatchObject({ FailedRecordCount: 0 });
  });

  test('see which records were refused', async () => {
    const reply = {
      FailedRecordCount: 1,
      Records: [{ SequenceNumber: '1', ShardId: 's' }, { ErrorCode: 'InternalFailure' }],
    };
    const handle = async () => ({
      response: { statusCode: 200, headers: {}, body: Buffer.from(JSON.stringify(reply)) },
    });
    const refusing = { ...localClientConfig(servers.endpoints.kinesis), requestHandler: { handle } };
    expect(await awsServices({}, { kinesis: refusing }).kinesis.send(put)).toMatchObject(reply);
  });
});
