// Counts what DynamoDB would bill. dynalite's own figures count characters and leave out indexes.
import type * as Dynamo from '@aws-sdk/client-dynamodb';
import { TIMER_INDEXES } from '../state/schema.js';
import { type Item, itemSize } from './item-size.js';

type Client = Pick<Dynamo.DynamoDBClient, 'send'>;
type Command = Parameters<Client['send']>[0];

export interface Units {
  readUnits: number;
  writeUnits: number;
}

interface StoredItem {
  readonly bytes: number;
  /** Its key in each timer index, if it is in that index. */
  readonly indexKeys: readonly (string | undefined)[];
}

const INDEXES = Object.values(TIMER_INDEXES);
const ABSENT: StoredItem = { bytes: 0, indexKeys: [] };

const writeUnitsOf = (bytes: number) => Math.max(1, Math.ceil(bytes / 1024));
const readUnitsOf = (bytes: number, consistent?: boolean) =>
  Math.max(1, Math.ceil(bytes / 4096)) / (consistent ? 1 : 2);

/** A state table's key is `pk` and `sk`; an output table's is `id`. */
const partitionOf = (key: Item) => (key.pk ?? key.id)?.S ?? '';
const addressOf = (table: string, key: Item) => `${table} ${key.sk?.N ?? ''} ${partitionOf(key)}`;

function storedForm(item: Item): StoredItem {
  const indexKeys = INDEXES.map(
    ({ group, time }) => item[group] && item[time] && `${item[group].N} ${item[time].N}`,
  );
  return { bytes: itemSize(item), indexKeys };
}

/** The value that a query's key condition sets equal to its partition key. */
function queriedPartition(query: Dynamo.QueryInput): string {
  const placeholder = /[^<>]=\s*(:\w+)/.exec(query.KeyConditionExpression ?? '')?.[1] ?? '';
  const value = query.ExpressionAttributeValues?.[placeholder];
  return query.IndexName ? `${query.IndexName}#${value?.N}` : (value?.S ?? '');
}

/** Sees only the requests of the clients it wraps, so wrap every client that writes to the table. */
export class Meter implements Units {
  readUnits = 0;
  /** Includes `indexWriteUnits`, and what failed conditions cost. */
  writeUnits = 0;
  indexWriteUnits = 0;
  failedConditions = 0;
  requests = 0;
  /** The size of the items now stored. */
  storedBytes = 0;
  /** Units by partition key. An index's partitions are named `<index>#<group>`. */
  readonly partitions = new Map<string, Units>();
  readonly #items = new Map<string, StoredItem>();

  wrap(client: Client): Client {
    const send = async (command: Command, options?: object) => {
      this.requests++;
      try {
        const reply = await client.send(command, options);
        this.#charge(command, reply);
        return reply;
      } catch (error) {
        if ((error as Error).name === 'ConditionalCheckFailedException') this.#chargeFailedCondition(command);
        throw error;
      }
    };
    return { send: send as Client['send'] };
  }

  /** The partition nearest to DynamoDB's limits, which allow three reads for each write. */
  hottestPartition(): (Units & { key: string }) | undefined {
    const load = ({ readUnits, writeUnits }: Units) => Math.max(readUnits / 3, writeUnits);
    let hottest: (Units & { key: string }) | undefined;
    for (const [key, units] of this.partitions) {
      if (!hottest || load(units) > load(hottest)) hottest = { key, ...units };
    }
    return hottest;
  }

  #charge(command: Command, reply: object): void {
    switch (command.constructor.name) {
      case 'GetItemCommand': {
        const { TableName, Key, ConsistentRead } = command.input as Dynamo.GetItemInput;
        return this.#get(TableName!, Key!, (reply as Dynamo.GetItemOutput).Item, ConsistentRead);
      }
      case 'BatchGetItemCommand':
        return this.#batchGet(command.input as Dynamo.BatchGetItemInput, reply);
      case 'QueryCommand':
        return this.#query(command.input as Dynamo.QueryInput, reply);
      case 'PutItemCommand': {
        const { TableName, Item } = command.input as Dynamo.PutItemInput;
        return this.#write(TableName!, Item!, storedForm(Item!));
      }
      case 'DeleteItemCommand': {
        const { TableName, Key } = command.input as Dynamo.DeleteItemInput;
        return this.#write(TableName!, Key!, ABSENT);
      }
      case 'BatchWriteItemCommand':
        return this.#batchWrite(command.input as Dynamo.BatchWriteItemInput, reply);
      default:
        throw new Error(`The meter has no rule for ${command.constructor.name}`);
    }
  }

  #chargeFailedCondition(command: Command): void {
    const { TableName, Item, Key } = command.input as Partial<Dynamo.PutItemInput & Dynamo.DeleteItemInput>;
    const key = (Item ?? Key)!;
    const bytes = Math.max(this.#stored(TableName!, key).bytes, itemSize(Item));
    this.failedConditions++;
    this.#add('writeUnits', partitionOf(key), writeUnitsOf(bytes));
  }

  #get(table: string, key: Item, found: Item | undefined, consistent?: boolean): void {
    this.#add(
      'readUnits',
      partitionOf(key),
      readUnitsOf(found ? this.#wholeSize(table, found) : 0, consistent),
    );
  }

  #batchGet(
    request: Dynamo.BatchGetItemInput,
    { Responses, UnprocessedKeys }: Dynamo.BatchGetItemOutput,
  ): void {
    for (const [table, { Keys = [], ConsistentRead }] of Object.entries(request.RequestItems ?? {})) {
      const found = new Map(Responses?.[table]?.map((item) => [addressOf(table, item), item]));
      const skipped = new Set(UnprocessedKeys?.[table]?.Keys?.map((key) => addressOf(table, key)));
      for (const key of Keys) {
        const address = addressOf(table, key);
        if (!skipped.has(address)) this.#get(table, key, found.get(address), ConsistentRead);
      }
    }
  }

  #query(query: Dynamo.QueryInput, { Items = [] }: Dynamo.QueryOutput): void {
    const sizeOf = (item: Item) =>
      query.IndexName ? itemSize(item) : this.#wholeSize(query.TableName!, item);
    const bytes = Items.reduce((total, item) => total + sizeOf(item), 0);
    this.#add('readUnits', queriedPartition(query), readUnitsOf(bytes, query.ConsistentRead));
  }

  #batchWrite(request: Dynamo.BatchWriteItemInput, { UnprocessedItems }: Dynamo.BatchWriteItemOutput): void {
    const keyOf = ({ PutRequest, DeleteRequest }: Dynamo.WriteRequest) =>
      (PutRequest?.Item ?? DeleteRequest?.Key)!;
    for (const [table, writes] of Object.entries(request.RequestItems ?? {})) {
      const skipped = new Set(UnprocessedItems?.[table]?.map((write) => addressOf(table, keyOf(write))));
      for (const write of writes) {
        const key = keyOf(write);
        if (!skipped.has(addressOf(table, key)))
          this.#write(table, key, write.PutRequest ? storedForm(key) : ABSENT);
      }
    }
  }

  #write(table: string, key: Item, after: StoredItem): void {
    const before = this.#stored(table, key);
    this.#add('writeUnits', partitionOf(key), writeUnitsOf(Math.max(before.bytes, after.bytes)));
    INDEXES.forEach(({ name }, at) => this.#reindex(name, before.indexKeys[at], after.indexKeys[at]));
    this.storedBytes += after.bytes - before.bytes;
    if (after === ABSENT) this.#items.delete(addressOf(table, key));
    else this.#items.set(addressOf(table, key), after);
  }

  /** A keys-only index pays one unit to remove an entry and one to add one. */
  #reindex(index: string, before: string | undefined, after: string | undefined): void {
    if (before === after) return;
    for (const entry of [before, after]) {
      if (entry === undefined) continue;
      this.indexWriteUnits++;
      this.#add('writeUnits', `${index}#${entry.split(' ')[0]}`, 1);
    }
  }

  #stored(table: string, key: Item): StoredItem {
    return this.#items.get(addressOf(table, key)) ?? ABSENT;
  }

  /** A projection makes the reply smaller, but not the bill. */
  #wholeSize(table: string, item: Item): number {
    return Math.max(itemSize(item), this.#stored(table, item).bytes);
  }

  #add(kind: keyof Units, partition: string, units: number): void {
    const ofPartition = this.partitions.get(partition) ?? { readUnits: 0, writeUnits: 0 };
    this.partitions.set(partition, ofPartition);
    ofPartition[kind] += units;
    this[kind] += units;
  }
}
