// A Lambda function on a job's output stream. Its event source mapping needs ReportBatchItemFailures, and its
// table the partition key `id` (a string) and TTL on `expiration`.
import { DynamoDBPersistenceLayer } from '@aws-lambda-powertools/idempotency/dynamodb';
import { handleOnce } from './handle-once.js';

interface PaidOrder {
  orderId: string;
  email: string;
}

const handledIds = new DynamoDBPersistenceLayer({ tableName: process.env.HANDLED_IDS_TABLE! });

export const handler = handleOnce<PaidOrder>(handledIds, async ({ value }) => {
  console.log(`Order ${value.orderId} is paid: send the receipt to ${value.email}`);
});
