import type { CreateTableCommandInput } from '@aws-sdk/client-dynamodb';

export const TTL_ATTRIBUTE = 'ttl';

/** Sparse, keys-only indexes of the cells that have a timer: by group, then by its time. */
export const TIMER_INDEXES = {
  event: { name: 'eventTimers', group: 'eg', time: 'et' },
  processing: { name: 'processingTimers', group: 'pg', time: 'pt' },
} as const;

export const TIMERS_PER_PAGE = 1000;

/** The state table, which is the same for every job. */
export function tableDefinition(name: string): CreateTableCommandInput {
  const indexes = Object.values(TIMER_INDEXES);
  const keySchema = (hash: string, range: string) => [
    { AttributeName: hash, KeyType: 'HASH' as const },
    { AttributeName: range, KeyType: 'RANGE' as const },
  ];
  return {
    TableName: name,
    BillingMode: 'PAY_PER_REQUEST',
    AttributeDefinitions: [
      { AttributeName: 'pk', AttributeType: 'S' },
      ...['sk', ...indexes.flatMap(({ group, time }) => [group, time])].map((AttributeName) => ({
        AttributeName,
        AttributeType: 'N' as const,
      })),
    ],
    KeySchema: keySchema('pk', 'sk'),
    GlobalSecondaryIndexes: indexes.map(({ name, group, time }) => ({
      IndexName: name,
      KeySchema: keySchema(group, time),
      Projection: { ProjectionType: 'KEYS_ONLY' },
    })),
  };
}
