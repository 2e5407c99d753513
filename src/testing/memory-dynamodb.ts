import {
  BatchGetItemCommand,
  BatchWriteItemCommand,
  type BatchGetItemInput,
  type BatchWriteItemInput,
  DeleteItemCommand,
  GetItemCommand,
  PutItemCommand,
  type PutItemInput,
  QueryCommand,
  type QueryInput,
} from '@aws-sdk/client-dynamodb';
import { itemSize } from '../local/item-size.js';
import type { Attributes } from '../state/item.js';
import { lowerBound } from '../support/lists.js';
import { TIMER_INDEXES } from '../state/schema.js';

const ITEM_BYTES = 400 * 1024;
const PAGE_BYTES = 1024 * 1024;

export function serviceError(name: string, message = name): Error {
  return Object.assign(new Error(message), { name });
}

/** Sort keys that are equal as doubles have whole parts of one length, so their text decides. */
function compare(a = '0', b = '0'): number {
  return Number(a) - Number(b) || (a < b ? -1 : Number(a > b));
}

/** One table: a state table, or a sink keyed by `id`. */
export class MemoryTable {
  readonly #partitions = new Map<string, Attributes[]>();
  /** What the timer indexes show, by partition key. */
  readonly #indexed = new Map<string, Attributes>();

  constructor(private readonly whenIndexed: (update: () => void) => void) {}

  partition({ pk, id }: Attributes): readonly Attributes[] {
    return this.#partitions.get((pk ?? id)!.S!) ?? [];
  }

  get(key: Attributes): Attributes | undefined {
    const found = this.partition(key)[this.seek(key)];
    return found && compare(found.sk?.N, key.sk?.N) === 0 ? found : undefined;
  }

  seek(key: Attributes): number {
    return lowerBound(this.partition(key), ({ sk }) => compare(sk?.N, key.sk?.N) < 0);
  }

  /** Without an item, deletes. */
  write(key: Attributes, item?: Attributes): void {
    if (item && itemSize(item) > ITEM_BYTES)
      throw serviceError('ValidationException', 'The item is too large');
    const name = (key.pk ?? key.id)!.S!;
    const partition = this.#partitions.get(name) ?? [];
    const [old] = partition.splice(this.seek(key), this.get(key) ? 1 : 0, ...(item ? [item] : []));
    if (partition.length > 0) this.#partitions.set(name, partition);
    else this.#partitions.delete(name);
    if (isListed(old) || isListed(item)) {
      this.whenIndexed(() => (isListed(item) ? this.#indexed.set(name, item!) : this.#indexed.delete(name)));
    }
  }

  items(): Attributes[] {
    return [...this.#partitions.values()].flat();
  }

  indexed(): Attributes[] {
    return [...this.#indexed.values()];
  }
}

const isListed = (item?: Attributes) => Object.values(TIMER_INDEXES).some(({ time }) => item?.[time]);

/** As much of DynamoDB as the runtime uses, in memory. Tables spring up when they are named. */
export class MemoryDynamoDB {
  readonly tables = new Map<string, MemoryTable>();

  /** `whenIndexed` may put off an index update, but must keep the updates in order. */
  constructor(private readonly whenIndexed = (update: () => void) => update()) {}

  table(name = ''): MemoryTable {
    if (!this.tables.has(name)) this.tables.set(name, new MemoryTable(this.whenIndexed));
    return this.tables.get(name)!;
  }

  async send(command: unknown): Promise<unknown> {
    return this.execute(command);
  }

  execute(command: unknown): unknown {
    if (command instanceof GetItemCommand)
      return { Item: this.table(command.input.TableName).get(command.input.Key!) };
    if (command instanceof PutItemCommand) return this.#put(command.input);
    if (command instanceof QueryCommand) return this.#query(command.input);
    if (command instanceof BatchGetItemCommand) return this.#batchGet(command.input);
    if (command instanceof BatchWriteItemCommand) return this.#batchWrite(command.input);
    if (!(command instanceof DeleteItemCommand))
      throw new Error(`${command?.constructor.name} is not supported`);
    this.table(command.input.TableName).write(command.input.Key!);
    return {};
  }

  #put({ TableName, Item, ConditionExpression, ExpressionAttributeValues }: PutItemInput) {
    const table = this.table(TableName);
    const old = table.get(Item!);
    const holds = {
      none: true,
      'attribute_not_exists(pk)': !old,
      'rev = :rev': old?.rev?.S === ExpressionAttributeValues?.[':rev']?.S,
    }[ConditionExpression ?? 'none'];
    if (holds === undefined) throw new Error(`The condition ${ConditionExpression} is not supported`);
    if (!holds) throw serviceError('ConditionalCheckFailedException');
    table.write(Item!, Item);
    return {};
  }

  #batchGet({ RequestItems }: BatchGetItemInput) {
    const found = Object.entries(RequestItems!).map(([name, { Keys }]) => {
      checkBatch(Keys!, 100);
      return [name, Keys!.map((key) => this.table(name).get(key)).filter((item) => item !== undefined)];
    });
    return { Responses: Object.fromEntries(found), UnprocessedKeys: {} };
  }

  #batchWrite({ RequestItems }: BatchWriteItemInput) {
    for (const [name, requests] of Object.entries(RequestItems!)) {
      const items = requests.map(({ PutRequest }) => PutRequest!.Item!);
      checkBatch(items, 25);
      for (const item of items) this.table(name).write(item, item);
    }
    return { UnprocessedItems: {} };
  }

  #query(query: QueryInput) {
    const Items: Attributes[] = [];
    let bytes = 0;
    for (const item of query.IndexName ? this.#fromIndex(query) : this.#fromPartition(query)) {
      Items.push(projected(item, query));
      bytes += itemSize(item);
      if (Items.length === query.Limit || bytes >= PAGE_BYTES) {
        return { Items, LastEvaluatedKey: query.IndexName ? item : { pk: item.pk, sk: item.sk } };
      }
    }
    return { Items };
  }

  *#fromPartition({ TableName, ExpressionAttributeValues: values, ExclusiveStartKey: after }: QueryInput) {
    const table = this.table(TableName);
    const start = after ?? { pk: values![':key']!, sk: values![':from']! };
    const partition = table.partition(start);
    for (let at = table.seek(start) + Number(!!after && !!table.get(after)); at < partition.length; at++) {
      if (compare(partition[at]!.sk!.N, values![':to']!.N) > 0) return;
      yield partition[at]!;
    }
  }

  #fromIndex({
    TableName,
    IndexName,
    ExpressionAttributeValues: values,
    ExclusiveStartKey: after,
  }: QueryInput) {
    const { group, time } = Object.values(TIMER_INDEXES).find(({ name }) => name === IndexName)!;
    const order = (a: Attributes, b: Attributes) =>
      compare(a[time]!.N, b[time]!.N) || (a.pk!.S! < b.pk!.S! ? -1 : Number(a.pk!.S! > b.pk!.S!));
    return this.table(TableName)
      .indexed()
      .filter(
        (item) => item[group]?.N === values![':key']!.N && compare(item[time]!.N, values![':to']!.N) <= 0,
      )
      .filter((item) => !after || order(item, after) > 0)
      .sort(order)
      .map((item): Attributes => ({
        pk: item.pk!,
        sk: item.sk!,
        [group]: item[group]!,
        [time]: item[time]!,
      }));
  }
}

function projected(
  item: Attributes,
  { ProjectionExpression, ExpressionAttributeNames }: QueryInput,
): Attributes {
  const names = ProjectionExpression?.split(', ').map((name) => ExpressionAttributeNames?.[name] ?? name);
  return names ? Object.fromEntries(Object.entries(item).filter(([name]) => names.includes(name))) : item;
}

function checkBatch(keys: readonly Attributes[], most: number): void {
  const distinct = new Set(keys.map(({ pk, sk, id }) => JSON.stringify([pk, sk, id])));
  if (keys.length === 0 || keys.length > most || distinct.size < keys.length) {
    throw serviceError('ValidationException', `A batch takes 1 to ${most} different keys`);
  }
}
