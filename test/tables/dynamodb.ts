import { once } from 'node:events';
import { CreateTableCommand, DynamoDBClient, ScanCommand } from '@aws-sdk/client-dynamodb';
import { unmarshall } from '@aws-sdk/util-dynamodb';
import dynalite from 'dynalite';
import { localClientConfig } from '../support/servers.js';

export async function startDynalite() {
  const server = dynalite({ createTableMs: 0 });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const client = new DynamoDBClient(localClientConfig(endpoint));
  const keyOf = (AttributeName) => [{ AttributeName, KeyType: 'HASH' }];
  return {
    endpoint,
    client,
    /** `indexed` gives the type of each attribute that has an index, named `by-` and the attribute. */
    async create(TableName, key, indexed = {}) {
      const indexes = Object.keys(indexed).map((name) => ({
        IndexName: `by-${name}`,
        KeySchema: keyOf(name),
        Projection: { ProjectionType: 'ALL' },
      }));
      const types = Object.entries({ [key]: 'S', ...indexed });
      await client.send(
        new CreateTableCommand({
          TableName,
          KeySchema: keyOf(key),
          AttributeDefinitions: types.map(([AttributeName, AttributeType]) => ({
            AttributeName,
            AttributeType,
          })),
          GlobalSecondaryIndexes: indexes.length > 0 ? indexes : undefined,
          BillingMode: 'PAY_PER_REQUEST',
        }),
      );
    },
    async items(TableName, IndexName = undefined) {
      const { Items } = await client.send(new ScanCommand({ TableName, IndexName }));
      return Items.map((item) => unmarshall(item));
    },
    async stop() {
      client.destroy();
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
