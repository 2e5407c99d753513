import {
  BatchGetItemCommand,
  DeleteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  type PutItemInput,
  QueryCommand,
} from '@aws-sdk/client-dynamodb';
import type { Timer } from '../job/process.js';
import type { Item, ItemKey } from '../state/item.js';
import type {
  Condition,
  ListedTimer,
  Page,
  PutOutcome,
  Query,
  Table,
  TimerListing,
} from '../state/storage.js';
import { fromAttributes, keyAttributes, toAttributes } from './attributes.js';
import { TIMER_INDEXES, TIMERS_PER_PAGE } from './table-schema.js';

/** A state table in DynamoDB, by name or ARN. */
export class DynamoTable implements Table {
  constructor(
    private readonly client: Pick<DynamoDBClient, 'send'>,
    private readonly name: string,
  ) {}

  async get(key: ItemKey): Promise<Item | undefined> {
    const { Item } = await this.client.send(
      new GetItemCommand({ TableName: this.name, Key: keyAttributes(key), ConsistentRead: true }),
    );
    return Item && fromAttributes(Item);
  }

  async getBatch(pks: readonly string[]): Promise<{ items: Item[]; unread: string[] }> {
    const Keys = pks.map((pk) => keyAttributes({ pk }));
    const { Responses = {}, UnprocessedKeys = {} } = await this.client.send(
      new BatchGetItemCommand({ RequestItems: { [this.name]: { Keys, ConsistentRead: true } } }),
    );
    // The reply may call a table by its name although the request gave its ARN.
    return {
      items: Object.values(Responses).flat().map(fromAttributes),
      unread: Object.values(UnprocessedKeys).flatMap(({ Keys = [] }) => Keys.map(({ pk }) => pk!.S!)),
    };
  }

  async query({ pk, from = 0, descending, limit, after }: Query): Promise<Page> {
    const { Items = [], LastEvaluatedKey } = await this.client.send(
      new QueryCommand({
        TableName: this.name,
        ConsistentRead: true,
        KeyConditionExpression: 'pk = :pk AND sk >= :from',
        ExpressionAttributeValues: { ':pk': { S: pk }, ':from': { N: String(from) } },
        ScanIndexForward: !descending,
        Limit: limit,
        ExclusiveStartKey: after === undefined ? undefined : keyAttributes({ pk, sk: after }),
      }),
    );
    return { items: Items.map(fromAttributes), last: LastEvaluatedKey?.sk?.N };
  }

  async put(item: Item, condition?: Condition): Promise<PutOutcome> {
    try {
      const { Attributes } = await this.client.send(
        new PutItemCommand({
          TableName: this.name,
          Item: toAttributes(item),
          ...(condition && expressionOf(condition, item)),
        }),
      );
      return { written: true, replaced: Attributes && fromAttributes(Attributes) };
    } catch (error) {
      if ((error as Error).name === 'ConditionalCheckFailedException') return { written: false };
      throw error;
    }
  }

  async delete(key: ItemKey): Promise<void> {
    await this.client.send(new DeleteItemCommand({ TableName: this.name, Key: keyAttributes(key) }));
  }

  async listTimers(kind: Timer['kind'], group: number, after?: ListedTimer): Promise<TimerListing> {
    const index = TIMER_INDEXES[kind];
    const groupValue = { N: String(group) };
    const { Items = [], LastEvaluatedKey } = await this.client.send(
      new QueryCommand({
        TableName: this.name,
        IndexName: index.name,
        KeyConditionExpression: `${index.group} = :group`,
        ExpressionAttributeValues: { ':group': groupValue },
        Limit: TIMERS_PER_PAGE,
        ExclusiveStartKey: after && {
          ...keyAttributes({ pk: after.pk }),
          [index.group]: groupValue,
          [index.time]: { N: String(after.time) },
        },
      }),
    );
    const timerOf = (keys: (typeof Items)[number]) => ({
      pk: keys.pk!.S!,
      time: Number(keys[index.time]!.N),
    });
    return { timers: Items.map(timerOf), last: LastEvaluatedKey && timerOf(LastEvaluatedKey) };
  }
}

function expressionOf(condition: Condition, item: Item): Partial<PutItemInput> {
  switch (condition.kind) {
    case 'absent':
      return { ConditionExpression: 'attribute_not_exists(pk)' };
    case 'revision':
      return {
        ConditionExpression: 'rev = :revision',
        ExpressionAttributeValues: { ':revision': { S: condition.revision } },
      };
    case 'earlierCommit':
      return {
        ConditionExpression: 'attribute_not_exists(c) OR c < :commit',
        ExpressionAttributeValues: { ':commit': { N: String(item.commit) } },
        ReturnValues: 'ALL_OLD',
      };
  }
}
