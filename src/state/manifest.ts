import type { Side } from '../job/plan.js';
import { Document } from './document.js';
import type { Table } from './table.js';

/** The settings that stored state depends on, by name. */
export type Shape = Readonly<Record<string, string | number | null>>;

/** An event that the job has seen, to tell whether a later `key` function still agrees with the state. */
export interface KeySample {
  readonly payload: string;
  readonly key: string;
  /** A digest of the `key` function's text. */
  readonly code: string;
}

/** Which job a table belongs to. */
export interface Manifest {
  readonly shape?: Shape;
  /** For `status`. */
  readonly about?: { readonly job: string; readonly maxOutOfOrder: Readonly<Record<string, number>> };
  readonly samples?: Partial<Record<Side, KeySample>>;
}

export function manifestOf(table: Table): Document<Manifest> {
  return new Document<Manifest>(table, 'manifest', {});
}
