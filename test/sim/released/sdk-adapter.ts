// SDK clients that turn the release's commands into calls of the engine's `Services`.
import { fromAttributes, keyAttributes, toAttributes } from '../../../src/aws/attributes.js';
import { TIMER_INDEXES } from '../../../src/aws/table-schema.js';
import { serviceError } from '../../../src/memory/memory-table.js';

const keyOf = ({ pk, sk }) => ({ pk: pk.S, sk: sk.N });

/** An item of format 1, with the attributes that list it in the timer indexes. */
export function storedItemOf(attributes) {
  const item = fromAttributes(attributes);
  for (const [kind, { group, time }] of Object.entries(TIMER_INDEXES)) {
    if (attributes[time])
      item.timers = {
        ...item.timers,
        group: Number(attributes[group].N),
        [kind]: Number(attributes[time].N),
      };
  }
  return item;
}

function conditionOf({ ConditionExpression: expression, ExpressionAttributeValues: values }) {
  if (expression === undefined) return undefined;
  if (expression === 'attribute_not_exists(pk)') return { kind: 'absent' };
  if (expression === 'rev = :rev') return { kind: 'revision', revision: values[':rev'].S };
  throw new Error(`The condition ${expression} is not supported`);
}

async function queryPartition(
  table,
  { ExpressionAttributeValues: values, ExclusiveStartKey, ProjectionExpression },
) {
  const [pk, from, to] = [values[':key'].S, values[':from'].N, Number(values[':to'].N)];
  const after = ExclusiveStartKey?.sk.N;
  // A range that has an end holds whole numbers only.
  const limit = to < Number.MAX_SAFE_INTEGER ? to - Number(after ?? from - 1) : undefined;
  if (limit <= 0) return { Items: [] };
  const { items, last } = await table.query({ pk, from, after, limit });
  return {
    Items: items
      .filter(({ sk }) => Number(sk) <= to)
      .map((item) => toAttributes(ProjectionExpression ? { ...item, data: undefined } : item)),
    LastEvaluatedKey: Number(last) < to ? keyAttributes({ pk, sk: last }) : undefined,
  };
}

async function queryIndex(table, { IndexName, ExpressionAttributeValues: values, ExclusiveStartKey, Limit }) {
  const [kind, index] = Object.entries(TIMER_INDEXES).find(([, { name }]) => name === IndexName);
  const after = ExclusiveStartKey && {
    pk: ExclusiveStartKey.pk.S,
    time: Number(ExclusiveStartKey[index.time].N),
  };
  const { timers, last } = await table.listTimers(kind, Number(values[':key'].N), after);
  const Items = timers
    .filter(({ time }) => time <= Number(values[':to'].N))
    .slice(0, Limit)
    .map(({ pk, time }) => ({ pk: { S: pk }, [index.time]: { N: String(time) } }));
  const hasMore = Items.length === Limit || (last && Items.length === timers.length);
  return { Items, LastEvaluatedKey: hasMore ? Items.at(-1) : undefined };
}

function resultOf({ id, key, time, value }) {
  const json = `{"id":"${id.S}","key":${JSON.stringify(key.S ?? null)},"time":${time.N},"value":${value.S}}`;
  return { id: id.S, key: key.S ?? null, json };
}

/** Sends each of `entries` as a record, and returns those that were refused. */
async function refusedOf(sink, entries, recordOf) {
  const records = entries.map(recordOf);
  const refused = new Set(await sink.send(records));
  return entries.filter((_, at) => refused.has(records[at]));
}

const clientOf = (commands) => ({ send: (command) => commands[command.constructor.name](command.input) });

export function dynamoDBOver({ table, sink = undefined }) {
  return clientOf({
    async GetItemCommand({ TableName, Key }) {
      const item = await table(TableName).get(keyOf(Key));
      return { Item: item && toAttributes(item) };
    },
    async PutItemCommand(input) {
      const { written } = await table(input.TableName).put(storedItemOf(input.Item), conditionOf(input));
      if (!written) throw serviceError('ConditionalCheckFailedException');
      return {};
    },
    DeleteItemCommand: ({ TableName, Key }) => table(TableName).delete(keyOf(Key)),
    QueryCommand: (input) => (input.IndexName ? queryIndex : queryPartition)(table(input.TableName), input),
    async BatchGetItemCommand({ RequestItems }) {
      const [[name, { Keys }]] = Object.entries(RequestItems);
      const { items, unread } = await table(name).getBatch(Keys.map(({ pk }) => pk.S));
      return {
        Responses: { [name]: items.map(toAttributes) },
        UnprocessedKeys: { [name]: { Keys: unread.map((pk) => keyAttributes({ pk })) } },
      };
    },
    async BatchWriteItemCommand({ RequestItems }) {
      const [[name, requests]] = Object.entries(RequestItems);
      const left = await refusedOf(sink({ table: name }), requests, ({ PutRequest }) =>
        resultOf(PutRequest.Item),
      );
      return { UnprocessedItems: { [name]: left } };
    },
  });
}

export function kinesisOver({ streams, sink }) {
  return clientOf({
    async ListShardsCommand({ StreamName }) {
      const Shards = (await streams.listShards(StreamName)).map(({ shardId, isClosed }) => ({
        ShardId: shardId,
        SequenceNumberRange: { EndingSequenceNumber: isClosed ? '9'.repeat(56) : undefined },
      }));
      return { Shards };
    },
    async GetShardIteratorCommand({
      StreamName,
      ShardId,
      ShardIteratorType,
      StartingSequenceNumber,
      Timestamp,
    }) {
      const start = {
        TRIM_HORIZON: 'oldest',
        AFTER_SEQUENCE_NUMBER: { afterSequence: StartingSequenceNumber },
        AT_TIMESTAMP: { atTime: Timestamp?.getTime() },
      }[ShardIteratorType];
      return { ShardIterator: [StreamName, await streams.iterator(StreamName, ShardId, start)] };
    },
    async GetRecordsCommand({ ShardIterator: [stream, iterator], Limit }) {
      const { records, next, millisBehind } = await streams.read(stream, iterator, Limit);
      return {
        Records: records.map(({ data, sequence, arrival }) => ({
          Data: data,
          SequenceNumber: sequence,
          ApproximateArrivalTimestamp: new Date(arrival),
        })),
        NextShardIterator: next && [stream, next],
        MillisBehindLatest: millisBehind,
      };
    },
    async PutRecordsCommand({ StreamName, Records }) {
      const recordOf = ({ PartitionKey, Data }) => ({ key: PartitionKey, json: Data.toString() });
      const refused = new Set(await refusedOf(sink({ stream: StreamName }), Records, recordOf));
      return {
        FailedRecordCount: refused.size,
        Records: Records.map((entry) => (refused.has(entry) ? { ErrorCode: 'Throttled' } : {})),
      };
    },
  });
}
