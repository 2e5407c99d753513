import { once } from 'node:events';
import { DynamoDBPersistenceLayer } from '@aws-lambda-powertools/idempotency/dynamodb';
import { CreateTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { jest } from '@jest/globals';
import dynalite from 'dynalite';
import { handleOnce } from '../../examples/consumer/handle-once.js';

const server = dynalite({ createTableMs: 0 });
const context = { getRemainingTimeInMillis: () => 30_000 };
let client;

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  client = new DynamoDBClient({
    endpoint: `http://127.0.0.1:${server.address().port}`,
    region: 'us-east-1',
    credentials: { accessKeyId: 'local', secretAccessKey: 'local' },
    defaultsMode: 'standard',
  });
  await client.send(
    new CreateTableCommand({
      TableName: 'handled',
      KeySchema: [{ AttributeName: 'id', KeyType: 'HASH' }],
      AttributeDefinitions: [{ AttributeName: 'id', AttributeType: 'S' }],
      BillingMode: 'PAY_PER_REQUEST',
    }),
  );
});

afterAll(async () => {
  client.destroy();
  await new Promise((resolve) => server.close(resolve));
});

const coldStart = (handle) =>
  handleOnce(new DynamoDBPersistenceLayer({ tableName: 'handled', awsSdkV3Client: client }), handle);

const batchOf = (...ids) => ({
  Records: ids.map((id, at) => {
    const data = btoa(`{"id":"${id}","key":"k","time":0,"value":9007199254740993}`);
    return { kinesis: { sequenceNumber: String(100 + at), data } };
  }),
});

test('each id is handled once, within a batch and across instances', async () => {
  const handled = [];
  const handle = async ({ id, value }) => void handled.push(`${id} ${value}`);
  expect(await coldStart(handle)(batchOf('a', 'b', 'a'), context)).toEqual({ batchItemFailures: [] });
  expect(await coldStart(handle)(batchOf('b', 'c'), context)).toEqual({ batchItemFailures: [] });
  expect(handled).toEqual(['a', 'b', 'c'].map((id) => `${id} 9007199254740993`));
});

test('a result that failed is handled on the retry, and those before it are not', async () => {
  const logged = jest.spyOn(console, 'error').mockImplementation(() => {});
  const attempts = [];
  const handler = coldStart(async ({ id }) => {
    if (attempts.push(id) === 2) throw new Error('the mail server is down');
  });
  expect(await handler(batchOf('d', 'e', 'f'), context)).toEqual({
    batchItemFailures: [{ itemIdentifier: '101' }],
  });
  expect(await handler(batchOf('d', 'e', 'f'), context)).toEqual({ batchItemFailures: [] });
  expect(attempts).toEqual(['d', 'e', 'e', 'f']);
  expect(logged).toHaveBeenCalledTimes(1);
  logged.mockRestore();
});
