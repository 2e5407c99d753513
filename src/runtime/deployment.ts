/** Where a job's resources are. The construct passes it to the functions as JSON. */
export interface Deployment {
  readonly table: string;
  /** For large bodies. Without one, they go to the table. */
  readonly bucket?: string;
  /** How many key groups share the work. Default: 1. */
  readonly groups?: number;
  /** The mappings' `maxBatchingWindow`, which sets fire's pace too. Default: one second. */
  readonly batchingWindowMs?: number;
  readonly inputs: Readonly<Record<string, InputStream>>;
  /** Epoch milliseconds at which the event source mappings start. Default: the oldest record. */
  readonly startAt?: number;
  readonly output: Destination;
  /** Whether each record of an output stream holds many results. */
  readonly packOutput?: boolean;
  /** Streams for side outputs, `late` and `rejected` among them. The others are kept in the table. */
  readonly sideOutputStreams?: Readonly<Record<string, string>>;
  /** How long the table keeps side output records. Default: until they are deleted. */
  readonly sideOutputRetentionMs?: number;
  /** The SQS queue that invokes the fire function between scheduled runs. */
  readonly wakeQueueUrl?: string;
}

/** A queue by its URL, and the others by name or ARN. A table's partition key is the string `id`, a view's `key`. */
export type Destination =
  | { readonly stream: string }
  | { readonly table: string }
  | { readonly view: string }
  | { readonly queue: string }
  | { readonly bus: string };

export interface InputStream {
  /** A stream's ARN or name. */
  readonly stream: string;
  /** The state table of the job that writes this stream, for a source made by `asSource()`. A name or ARN. */
  readonly upstreamTable?: string;
}

export const DEPLOYMENT_VARIABLE = 'KINESIS_JOIN_DEPLOYMENT';

/** The request field that names a stream. */
export function streamAddress(stream: string): { StreamARN: string } | { StreamName: string } {
  return stream.startsWith('arn:') ? { StreamARN: stream } : { StreamName: stream };
}

export function streamName(stream: string): string {
  return stream.slice(stream.lastIndexOf('/') + 1);
}
