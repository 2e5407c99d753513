import { Document } from './document.js';
import type { Table } from './table.js';

export type ShardState = 'active' | 'idle' | 'unread' | 'unheard' | 'unknown' | 'upstream' | 'drained';

/** What the fire function has learnt of one shard from Kinesis. */
export interface ShardNote {
  readonly state: ShardState;
  readonly listedAt: number;
  /** It had nothing unread up to this wall-clock time. */
  readonly quietThrough?: number;
  /** A record that was seen waiting. If it vanishes unprocessed, Kinesis has expired it. */
  readonly waiting?: string;
  /** Only for a shard that follows an upstream job. */
  readonly watermark?: number;
  readonly error?: string;
}

export interface SurveyNotes {
  /** When any shard was first seen to have had a record. */
  readonly startedAt?: number;
  readonly shards: Readonly<Record<string, ShardNote>>;
}

export function surveyNotesOf(table: Table): Document<SurveyNotes> {
  return new Document<SurveyNotes>(table, 'survey', { shards: {} });
}
