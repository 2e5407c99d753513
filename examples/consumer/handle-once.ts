import { IdempotencyConfig, makeIdempotent } from '@aws-lambda-powertools/idempotency';
import type { BasePersistenceLayer } from '@aws-lambda-powertools/idempotency/persistence';
import middy from '@middy/core';
import type { KinesisStreamBatchResponse, KinesisStreamEvent } from 'aws-lambda';
import { decodeResults, type Result } from 'kinesis-join';

/** Twice a stream's default retention, so that an id outlives any repeat still waiting to be read. */
const REMEMBER_SECONDS = 48 * 60 * 60;

/** A handler for a job's output stream that calls `handle` once for each result id. */
export function handleOnce<T>(
  persistenceStore: BasePersistenceLayer,
  handle: (result: Result<T>) => Promise<void>,
) {
  const config = new IdempotencyConfig({ eventKeyJmesPath: 'id', expiresAfterSeconds: REMEMBER_SECONDS });
  const handleIfNew = makeIdempotent(handle, { persistenceStore, config });

  return (
    middy<KinesisStreamEvent, KinesisStreamBatchResponse>()
      // Lets a retry take over an id whose invocation timed out.
      .before(({ context }) => config.registerLambdaContext(context))
      .handler(async ({ Records }) => {
        for (const record of Records) {
          try {
            for (const result of decodeResults(record)) await handleIfNew(result as Result<T>);
          } catch (error) {
            console.error(error);
            return { batchItemFailures: [{ itemIdentifier: record.kinesis.sequenceNumber }] };
          }
        }
        return { batchItemFailures: [] };
      })
  );
}
