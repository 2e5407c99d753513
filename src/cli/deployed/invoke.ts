// Calls a deployed job's functions and waits for them.
import { InvokeCommand } from '@aws-sdk/client-lambda';
import type { KinesisStreamBatchResponse } from 'aws-lambda';
import { batchesOf, INVOCATION_LIMITS } from '../../local/batches.js';
import { LONG_AGO } from '../../local/file-records.js';
import { lambdaRecordOf } from '../../local/lambda-record.js';
import type { FireRequest } from '../../runtime/services.js';
import { systemClock } from '../../support/clock.js';
import { untilNoneLeft } from '../../support/concurrency.js';
import { type DeployedJob, streamOfInput } from './find-job.js';

/** Each row may cost a write, and a batch must end well within the function's timeout. */
const ROWS_PER_INVOCATION = 1000;

export interface Row {
  /** Rises from row to row. The job skips those it has had from the same shard. */
  readonly ordinal: number;
  readonly data: Buffer;
  readonly file?: string;
  readonly line?: number;
}

async function invoke({ lambda }: DeployedJob, FunctionName: string, event: unknown): Promise<unknown> {
  const { FunctionError, Payload } = await lambda.send(
    new InvokeCommand({ FunctionName, Payload: JSON.stringify(event) }),
  );
  const reply = JSON.parse(Payload?.transformToString() || 'null') as { errorMessage?: string } | null;
  if (FunctionError) throw new Error(`${FunctionName} failed: ${reply?.errorMessage ?? FunctionError}`);
  return reply;
}

export async function invokeFire(job: DeployedJob, request: FireRequest): Promise<void> {
  await invoke(job, job.functions.fire, request);
}

/** Hands table rows straight to the ingest function, as if from a shard of their own. */
export async function ingestRows(
  job: DeployedJob,
  input: string,
  shardId: string,
  rows: Iterable<Row> | AsyncIterable<Row>,
  loadedAt: number,
  onTaken?: (rows: number) => void,
): Promise<void> {
  const stream = streamOfInput(job, input);
  // A row with no time of its own loses to every live change, and wins over earlier loads.
  const arrival = LONG_AGO + loadedAt;
  const recordOf = ({ ordinal, data, file, line }: Row) =>
    lambdaRecordOf({ ordinal, data, arrival }, stream, shardId, { file, line, input, bareRow: true });

  const limits = { ...INVOCATION_LIMITS, items: ROWS_PER_INVOCATION };
  for await (const batch of batchesOf(rows, limits, ({ data }) => data.length)) {
    await untilNoneLeft(systemClock, batch.map(recordOf), `loading rows into '${input}'`, async (Records) => {
      const reply = (await invoke(job, job.functions.ingest, {
        Records,
      })) as KinesisStreamBatchResponse | null;
      const failed = reply?.batchItemFailures?.[0]?.itemIdentifier;
      return failed ? Records.filter(({ kinesis }) => Number(kinesis.sequenceNumber) >= Number(failed)) : [];
    });
    onTaken?.(batch.length);
  }
}
