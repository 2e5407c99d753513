import {
  BatchGetItemCommand,
  DeleteItemCommand,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  type QueryCommandInput,
} from '@aws-sdk/client-dynamodb';
import type { Timer } from '../job/process.js';
import type { Clock } from '../support/clock.js';
import type { Services } from '../runtime/services.js';
import { chunksOf } from '../support/lists.js';
import { inParallel, untilNoneLeft } from '../support/concurrency.js';
import {
  type Attributes,
  fromAttributes,
  type Item,
  type ItemKey,
  keyAttributes,
  toAttributes,
} from './item.js';
import { TIMER_INDEXES, TTL_ATTRIBUTE } from './schema.js';

const KEYS_PER_BATCH = 100;
const WITHOUT_DATA = {
  ProjectionExpression: 'pk, sk, v, t, #ttl',
  ExpressionAttributeNames: { '#ttl': TTL_ATTRIBUTE },
};

/** The state table. Every read of it is strongly consistent, except through a timer index. */
export class Table {
  constructor(
    private readonly client: Services['dynamodb'],
    private readonly name: string,
    readonly clock: Clock,
  ) {}

  /** For revisions and blob names, which must differ between writers. */
  uniqueId(): string {
    const part = () =>
      Math.floor(this.clock.random() * 2 ** 40)
        .toString(32)
        .padStart(8, '0');
    return part() + part();
  }

  async get(key: ItemKey): Promise<Item | undefined> {
    const request = { TableName: this.name, Key: keyAttributes(key), ConsistentRead: true };
    const { Item } = await this.client.send(new GetItemCommand(request));
    return Item && fromAttributes(Item);
  }

  /** Items with sort key 0, by partition key. The keys must differ. */
  async getMany(pks: readonly string[]): Promise<Map<string, Item>> {
    const found = new Map<string, Item>();
    await inParallel(chunksOf(pks, KEYS_PER_BATCH), 8, (chunk) =>
      untilNoneLeft(this.clock, chunk, 'DynamoDB left keys unread', async (wanted) => {
        const Keys = wanted.map((pk) => keyAttributes({ pk }));
        const reply = await this.client.send(
          new BatchGetItemCommand({ RequestItems: { [this.name]: { Keys, ConsistentRead: true } } }),
        );
        for (const item of reply.Responses?.[this.name] ?? []) found.set(item.pk!.S!, fromAttributes(item));
        return reply.UnprocessedKeys?.[this.name]?.Keys?.map(({ pk }) => pk!.S!) ?? [];
      }),
    );
    return found;
  }

  async put(item: Item): Promise<void> {
    await this.client.send(new PutItemCommand({ TableName: this.name, Item: toAttributes(item) }));
  }

  /**
   * Writes only over the given revision or, without one, only where there is no item.
   * False may also mean that this very write landed and the SDK, missing the reply, sent it again.
   */
  async putOver(revision: string | undefined, item: Item): Promise<boolean> {
    const condition =
      revision === undefined
        ? { ConditionExpression: 'attribute_not_exists(pk)' }
        : { ConditionExpression: 'rev = :rev', ExpressionAttributeValues: { ':rev': { S: revision } } };
    try {
      await this.client.send(
        new PutItemCommand({ TableName: this.name, Item: toAttributes(item), ...condition }),
      );
      return true;
    } catch (error) {
      if ((error as Error).name === 'ConditionalCheckFailedException') return false;
      throw error;
    }
  }

  async delete(key: ItemKey): Promise<void> {
    await this.client.send(new DeleteItemCommand({ TableName: this.name, Key: keyAttributes(key) }));
  }

  /** A partition's items with `from <= sk <= to`, in order. */
  async *range(
    pk: string,
    from: number | string,
    to = Number.MAX_SAFE_INTEGER,
    { withoutData = false } = {},
  ): AsyncIterable<Item> {
    const pages = this.#pages({
      ...(withoutData && WITHOUT_DATA),
      ConsistentRead: true,
      KeyConditionExpression: 'pk = :key AND sk BETWEEN :from AND :to',
      ExpressionAttributeValues: {
        ':key': { S: pk },
        ':from': { N: String(from) },
        ':to': { N: String(to) },
      },
    });
    for await (const page of pages) yield* page.map(fromAttributes);
  }

  /** Pages of the items listed under a group's timers, earliest first. The index may lag. */
  async *timers(
    kind: Timer['kind'],
    group: number,
    through: number,
    pageSize: number,
  ): AsyncIterable<ListedTimer[]> {
    const index = TIMER_INDEXES[kind];
    const pages = this.#pages({
      IndexName: index.name,
      Limit: pageSize,
      KeyConditionExpression: `${index.group} = :key AND ${index.time} <= :to`,
      ExpressionAttributeValues: { ':key': { N: String(group) }, ':to': { N: String(through) } },
    });
    for await (const page of pages)
      yield page.map((item) => ({ pk: item.pk!.S!, time: Number(item[index.time]!.N) }));
  }

  async *#pages(query: Omit<QueryCommandInput, 'TableName'>): AsyncIterable<Attributes[]> {
    let ExclusiveStartKey: Attributes | undefined;
    do {
      const reply = await this.client.send(
        new QueryCommand({ TableName: this.name, ...query, ExclusiveStartKey }),
      );
      if (reply.Items?.length) yield reply.Items;
      ExclusiveStartKey = reply.LastEvaluatedKey;
    } while (ExclusiveStartKey);
  }
}

export interface ListedTimer {
  readonly pk: string;
  readonly time: number;
}
