import type { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { KinesisClient } from '@aws-sdk/client-kinesis';
import type { KinesisStreamRecord } from 'aws-lambda';
import type { Clock } from '../support/clock.js';
import type { RejectedRecord } from '../job/side-records.js';

/** Everything outside the runtime, so that the same code runs on AWS, on files and in the simulator. */
export interface Services {
  readonly dynamodb: Pick<DynamoDBClient, 'send'>;
  readonly kinesis: Pick<KinesisClient, 'send'>;
  readonly clock: Clock;
  readonly telemetry: Telemetry;
  /** Has the fire function invoked with `request` after `delayMs`. Without it, one run does every group. */
  readonly wake?: (request: FireRequest, delayMs: number) => Promise<void>;
  /** On files and in tests, time is told to the job, not read from shards and the clock. */
  readonly replay?: () => Moment;
  /** Roughly how much memory cached state may take. */
  readonly cacheBytes: number;
}

/** Where both kinds of time stand. A watermark of `Infinity` ends the input: every timer fires. */
export interface Moment {
  readonly watermark: number;
  readonly now: number;
}

export type Counter =
  | 'Events'
  | 'Results'
  | 'Late'
  | 'Rejected'
  | 'Duplicates'
  | 'NullKeys'
  | 'WriteConflicts'
  | 'LostState'
  /** Failures that were answered with a partial batch response, which Lambda's own metric misses. */
  | 'Errors';

export interface Telemetry {
  count(counter: Counter, by: number): void;
  /** The `WatermarkLag` metric: how far the watermark trails the clock while there is work to do. */
  watermarkLag(millis: number): void;
  warn(message: string): void;
  error(message: string, cause?: unknown): void;
}

export interface FireRequest {
  /** Fire this group only, up to the watermark already published. */
  readonly group?: number;
  /** With `group`: the shards that the job is known to have. */
  readonly shards?: readonly string[];
  /** The time for which this run was promised. */
  readonly promised?: number;
  /** Only check that the stored state suits this job, and throw if it does not. */
  readonly check?: true;
  /** Only run `apply` again on these rejected matches. */
  readonly reapply?: readonly RejectedRecord[];
}

export interface FireOutcome {
  /** False if work was left for another run. */
  readonly done: boolean;
}

/** A Lambda record. The CLI adds `fromFile`, which no producer can. */
export interface InputRecord extends Pick<KinesisStreamRecord, 'eventID' | 'eventSourceARN'> {
  readonly kinesis: Pick<
    KinesisStreamRecord['kinesis'],
    'data' | 'sequenceNumber' | 'approximateArrivalTimestamp'
  >;
  readonly fromFile?: {
    readonly file?: string;
    readonly line?: number;
    /** In a replay, the watermark just before this record. Its arrival time is then the clock. */
    readonly watermark?: number;
    /** The record is a bare JSON row, whatever the source's `format`. */
    readonly bareRow?: boolean;
  };
}
