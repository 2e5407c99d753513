import { Document } from './document.js';
import type { Store } from './store.js';

/** What Kinesis has said of a shard. Groups share it, since a shard allows only five reads a second. */
export interface Probe {
  /** The record that it looked beyond. Missing if the shard has had none taken. */
  readonly after?: string;
  /** No record beyond that one arrived by this time. */
  readonly quietThrough?: number;
  /** The first record beyond it. If that vanishes unprocessed, Kinesis has expired it. */
  readonly unread?: { readonly sequence: string; readonly arrival: number };
  /** The shard is closed, and has nothing beyond it. */
  readonly hasEnded?: boolean;
  /** Where to read on. An empty stretch can take hundreds of reads. */
  readonly iterator?: string;
  readonly probedAt: number;
  readonly error?: string;
}

export function probesOf(store: Store): Document<Readonly<Record<string, Probe>>> {
  return new Document(store, 'probes', {});
}

export type ShardState =
  'active' | 'idle' | 'unread' | 'unheard' | 'unknown' | 'upstream' | 'drained' | 'silent';

export interface ShardSummary {
  readonly state: ShardState;
  readonly watermark?: number;
  readonly processedAt?: number;
  readonly error?: string;
}

/** The values in force for a source, in milliseconds. */
export interface SourceSummary {
  readonly input: string;
  readonly maxOutOfOrder: number;
  readonly idleAfter: number;
  /** How far time trails the clock while the input is silent. */
  readonly deliveryDelay: number;
  /** Which of the three were learnt, and not set. */
  readonly learnt: readonly string[];
}

/** What the first group last found of the inputs. `status` shows it, and lookups in ingest wait on it. */
export interface SurveyNotes {
  readonly shards?: Readonly<Record<string, ShardSummary>>;
  readonly sources?: readonly SourceSummary[];
  /** For each table that has once been read to its tip: the arrival up to which its rows are stored. */
  readonly rowsThrough?: Readonly<Record<string, number>>;
}

export function surveyNotesOf(store: Store): Document<SurveyNotes> {
  return new Document<SurveyNotes>(store, 'inputs', {});
}
