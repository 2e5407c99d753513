import { BatchWriteItemCommand, type DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { Outgoing } from '../operators/outgoing.js';
import type { Sink } from '../runtime/services.js';
import type { Attributes } from './attributes.js';
import { SINK_LIMITS } from './sink-limits.js';

/** Users read these items, so their shape does not follow the state table's format. */
const RESULT_ITEM_VERSION = '1';

/** Writes an item for each result to a table whose key is `id`, by name or ARN. */
export class TableSink implements Sink {
  readonly limits = SINK_LIMITS.table;

  constructor(
    private readonly client: Pick<DynamoDBClient, 'send'>,
    private readonly table: string,
  ) {}

  async send(records: readonly Outgoing[]): Promise<readonly Outgoing[]> {
    // DynamoDB refuses a whole batch that names a key twice.
    const byId = new Map(records.map((record) => [record.id, record]));
    const writes = [...byId.values()].map((record) => ({ PutRequest: { Item: resultItem(record) } }));
    const { UnprocessedItems = {} } = await this.client.send(
      new BatchWriteItemCommand({ RequestItems: { [this.table]: writes } }),
    );
    return Object.values(UnprocessedItems)
      .flat()
      .map(({ PutRequest }) => byId.get(PutRequest!.Item!.id!.S!)!);
  }
}

function resultItem({ id, key, json }: Outgoing): Attributes {
  // The value stays text, since parsing would round large integers. Quotes inside the key are escaped.
  const [, time, value] = /,"time":(-?\d+),"value":(.*)}$/s.exec(json)!;
  return {
    id: { S: id },
    key: key === null ? { NULL: true } : { S: key },
    time: { N: time! },
    value: { S: value! },
    v: { N: RESULT_ITEM_VERSION },
  };
}
