import { DescribeTableCommand, type DynamoDBClient, PutItemCommand } from '@aws-sdk/client-dynamodb';
import { MINUTE } from '../job/duration.js';
import type { Outgoing } from '../operators/outgoing.js';
import type { Sink } from '../runtime/services.js';
import type { Clock } from '../support/clock.js';
import { inParallel } from '../support/concurrency.js';
import { SINK_LIMITS } from './sink-limits.js';
import { checkForView, faultInView, isStorableKey, type TableSchema, viewItem } from './view-item.js';

/** An index may be added while a function stays warm. */
const DESCRIBE_EVERY = MINUTE;
const PASSING_REFUSALS = new Set([
  'ProvisionedThroughputExceededException',
  'RequestLimitExceeded',
  'ThrottlingException',
  'TransactionConflictException',
]);

/** Keeps each key's highest version in a table whose key is `key`, by name or ARN. A delete leaves a tombstone. */
export class ViewSink implements Sink {
  readonly limits = SINK_LIMITS.view;
  #described: { readonly at: number; readonly indexed: Promise<TableSchema['types']> } | undefined;

  constructor(
    private readonly client: Pick<DynamoDBClient, 'send'>,
    private readonly table: string,
    private readonly clock: Pick<Clock, 'now'>,
  ) {}

  check({ json }: Outgoing): void {
    checkForView(json);
  }

  async send(records: readonly Outgoing[]): Promise<readonly Outgoing[]> {
    const indexed = await this.#indexed();
    const refused: Outgoing[] = [];
    // A row that failed the check comes as a delete, and under such a key there is nothing to delete.
    const storable = records.filter(({ key }) => isStorableKey(key!));
    await inParallel(storable, this.limits.records, async (record) => {
      const Item = viewItem(record.json, indexed);
      const put = new PutItemCommand({
        TableName: this.table,
        Item,
        ConditionExpression: 'attribute_not_exists(#version) OR #version < :version',
        ExpressionAttributeNames: { '#version': 'version' },
        ExpressionAttributeValues: { ':version': Item.version! },
      });
      await this.client.send(put).catch((error: Error) => {
        if (PASSING_REFUSALS.has(error.name)) refused.push(record);
        else if (error.name !== 'ConditionalCheckFailedException') throw error;
      });
    });
    return refused;
  }

  #indexed(): Promise<TableSchema['types']> {
    const at = this.clock.now();
    if (!this.#described || at - this.#described.at >= DESCRIBE_EVERY) {
      this.#described = { at, indexed: this.#describe() };
      this.#described.indexed.catch(() => (this.#described = undefined));
    }
    return this.#described.indexed;
  }

  /** The construct cannot see into an imported table, so it is checked here too. */
  async #describe(): Promise<TableSchema['types']> {
    const { Table } = await this.client.send(new DescribeTableCommand({ TableName: this.table }));
    const { KeySchema = [], AttributeDefinitions = [] } = Table!;
    const types = new Map(AttributeDefinitions.map((it) => [it.AttributeName!, it.AttributeType!]));
    const fault = faultInView({ keys: KeySchema.map((it) => it.AttributeName!), types });
    if (fault) throw new Error(`The output table ${this.table} ${fault}`);
    return types;
  }
}
