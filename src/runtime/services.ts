// Everything outside the engine, so that the same code runs on AWS, on files and in the simulator.
import type { KinesisStreamRecord } from 'aws-lambda';
import type { RejectedRecord } from '../job/side-records.js';
import type { Event } from '../operators/event.js';
import type { Edge, Step } from '../operators/job-graph.js';
import type { Outgoing } from '../operators/outgoing.js';
import type { Bucket, Table } from '../state/storage.js';
import type { Clock } from '../support/clock.js';
import type { Destination } from './deployment.js';
import type { TimeSource } from './time/timekeeper.js';

export interface Services {
  /** The job's state table, or an upstream job's, by name or ARN. */
  table(name: string): Table;
  /** Without one, large bodies go to the table. */
  readonly bucket?: Bucket;
  readonly streams: Streams;
  sink(destination: Destination): Sink;
  readonly clock: Clock;
  readonly telemetry: Telemetry;
  /** Has the fire function invoked with `request` after `delayMs`. Without it, one run does every group, and never waits. */
  readonly wake?: (request: FireRequest, delayMs: number) => Promise<void>;
  /** What orders the events and moves time. Default: the shards and the clock. */
  readonly time?: TimeSource;
  /** Roughly how much memory state may take. */
  readonly cacheBytes: number;
}

/** Reads Kinesis, only to learn how far shards have got. Streams are named by name or ARN. */
export interface Streams {
  /** Every page of the list. */
  listShards(stream: string): Promise<ListedShard[]>;
  iterator(stream: string, shardId: string, start: ShardStart): Promise<string>;
  /** Throws an error named `ExpiredIteratorException` for an iterator over five minutes old. */
  read(stream: string, iterator: string, limit: number): Promise<ShardPage>;
}

export interface ListedShard {
  readonly shardId: string;
  readonly isClosed: boolean;
}

export type ShardStart = 'oldest' | { readonly afterSequence: string } | { readonly atTime: number };

export interface ShardPage {
  readonly records: readonly { readonly sequence: string; readonly arrival: number }[];
  /** Missing at the end of a closed shard. */
  readonly next?: string;
  /** Zero at the tip, and `Infinity` if Kinesis did not say. */
  readonly millisBehind: number;
}

/** Where records go. */
export interface Sink {
  /** What one `send` may carry. Bytes are those of the records' JSON and partition keys. */
  readonly limits: { readonly records: number; readonly bytes: number; readonly recordBytes: number };
  /** Throws for a result that it could never take, though that is within the limits. */
  check?(record: Outgoing): void;
  /** One request. Returns the records that were refused and should be sent again. */
  send(records: readonly Outgoing[]): Promise<readonly Outgoing[]>;
}

export type Counter =
  | 'Events'
  | 'Results'
  | 'Late'
  | 'Rejected'
  | 'Duplicates'
  | 'NullKeys'
  | 'Unmatched'
  /** A change feed's deletes that reached a join of events. */
  | 'SkippedDeletes'
  /** Writes that lost to a rival's. */
  | 'WriteConflicts'
  | 'LostState'
  /** Failures that were answered with a partial batch response, which Lambda's own metric misses. */
  | 'Errors';

/** In milliseconds. `GroupLag` is how long work that a group could do has been waiting for it. */
export type Lag = 'WatermarkLag' | 'GroupLag';

export interface StepCounts {
  in: number;
  out: number;
  unmatched: number;
}

export interface Telemetry {
  count(counter: Counter, by: number): void;
  lag(name: Lag, millis: number): void;
  /** What one of the job's steps has just done, by its id. */
  countStep?(step: string, counts: StepCounts): void;
  /** Sees each event as one step hands it to the next, again if that work is retried. */
  watch?(event: Event, from: Step, to: Edge): void;
  warn(message: string): void;
  error(message: string, cause?: unknown): void;
  /** Publishes what has been counted. A long run calls it about once a minute. */
  flush?(): void;
}

/** With none of these, the request is for every group. */
export interface FireRequest {
  readonly group?: number;
  /** Only check that the stored state suits this job, and throw if it does not. */
  readonly check?: true;
  /** Only try these rejected records again, at the step that failed. */
  readonly reapply?: readonly RejectedRecord[];
}

export interface FireOutcome {
  /** False if work that could be done now was left for another run. */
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
    /** Which input, since several may share the stream. */
    readonly input?: string;
    /** The record is a bare JSON row, whatever the source's `format`. */
    readonly bareRow?: boolean;
  };
}
