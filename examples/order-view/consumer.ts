// For a job whose output is a stream: a Lambda function that applies its versions to a store of its own.
// Here that is an application's table, keyed by `pk`, whose items have other writers too.
import { type DynamoDBClient, UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import type { KinesisStreamEvent } from 'aws-lambda';
import { decodeResults, type ResultOf } from 'kinesis-join';
import type job from './job.js';

/** After a failure Lambda sends the whole batch again, which does no harm. */
export function keepOrdersIn(client: DynamoDBClient, table: string) {
  async function apply({ key, version, deleted, value }: ResultOf<typeof job>): Promise<void> {
    const update = new UpdateItemCommand({
      TableName: table,
      Key: { pk: { S: `order#${key}` } },
      // A deleted order keeps its version, so that an old result cannot bring it back.
      UpdateExpression: 'SET viewVersion = :version, orderJson = :order',
      // The store compares the versions, since two invocations may write one order at once.
      ConditionExpression: 'attribute_not_exists(viewVersion) OR viewVersion < :version',
      ExpressionAttributeValues: {
        ':version': { N: String(version) },
        ':order': deleted ? { NULL: true } : { S: JSON.stringify(value) },
      },
    });
    await client.send(update).catch((error: Error) => {
      if (error.name !== 'ConditionalCheckFailedException') throw error;
    });
  }

  return async ({ Records }: KinesisStreamEvent): Promise<void> => {
    for (const record of Records) for (const result of decodeResults<typeof job>(record)) await apply(result);
  };
}
