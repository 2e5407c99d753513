import { Document } from './document.js';
import type { Table } from './table.js';

/** How far one shard has been processed. It is written only after the results are out. */
export interface Progress {
  readonly sequence?: string;
  /** When the record at `sequence` reached the stream. */
  readonly arrival?: number;
  readonly processedAt?: number;
  /** The highest event time, leaving out events stamped in the future. */
  readonly highest?: number;
  /** When a batch last had an event that was not stamped in the future. */
  readonly activeAt?: number;
  /** The lowest time among events that were. */
  readonly earliestFuture?: number;
  /** For each packed group, the position of this shard's last entry. */
  readonly heads?: Readonly<Record<number, number>>;
}

/** A shard's name within a job. Input names have no `/`. */
export const shardName = (input: string, shardId: string): string => `${input}/${shardId}`;

export function progressOf(table: Table, shard: string): Document<Progress> {
  return new Document<Progress>(table, `shard#${shard}`, {});
}

export async function readProgress(table: Table, shards: Iterable<string>): Promise<Map<string, Progress>> {
  const names = [...new Set(shards)];
  const read = await Document.readAll<Progress[]>(
    table,
    names.map((shard) => progressOf(table, shard)),
  );
  return new Map(names.map((shard, at) => [shard, read[at]!.value]));
}

/** Whether `sequence` is at or before `reached`. Sequence numbers are decimal strings of any length. */
export function isCovered(sequence: string, reached: string | undefined): boolean {
  if (reached === undefined) return false;
  return sequence.length === reached.length ? sequence <= reached : sequence.length < reached.length;
}
