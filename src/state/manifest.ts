import type { Shape } from '../operators/operator.js';
import { Document } from './document.js';
import type { Store } from './store.js';

/** An event that the job has seen, to tell whether a later `key` function still agrees with the state. */
export interface KeySample {
  readonly payload: string;
  readonly key: string;
  /** A digest of the `key` function's text. */
  readonly code: string;
}

/** Which job a table belongs to. */
export interface Manifest {
  /** The settings of each step that keeps state, by its id. Missing while the table is new or in format 1. */
  readonly steps?: Readonly<Record<string, Shape>>;
  /** Each input's stream. */
  readonly streams?: Readonly<Record<string, string>>;
  readonly hasBucket?: boolean;
  /** What fills each set of rows that lookups read, as it would be written. */
  readonly rows?: Readonly<Record<string, string>>;
  /** For the commands and for messages. `tables` are the inputs that are read before any event. */
  readonly about?: { readonly job: string; readonly tables?: readonly string[] };
  /** By the source step's id. Format 1 has them by side. */
  readonly samples?: Readonly<Record<string, KeySample>>;
  /** Only in format 1: the settings of its one join. */
  readonly shape?: Shape;
  readonly upgrade?: Upgrade;
}

/** What is needed to go on from a table that format 1 wrote. */
export interface Upgrade {
  /** Format 1's settings. */
  readonly shape: Shape;
  /** The step that took over its join. */
  readonly step: string;
  /** The rows that its cells hold, if that was `latest()`. */
  readonly rows?: string;
  readonly startedAt: number;
  /** Missing until the old functions have ended and their work is imported. Nothing runs before that. */
  readonly done?: {
    readonly at: number;
    readonly watermark: number;
    /** For each shard, the last record whose results are known to have been sent. */
    readonly confirmed: Readonly<Record<string, string>>;
    readonly times: Readonly<Record<string, OldShardTime>>;
  };
}

/** What format 1 had heard of a shard's time. Its stored watermark may be far behind that. */
export interface OldShardTime {
  readonly highest?: number;
  readonly activeAt?: number;
  readonly earliestFuture?: number;
}

export function manifestOf(store: Store): Document<Manifest> {
  return new Document<Manifest>(store, 'manifest', {});
}
