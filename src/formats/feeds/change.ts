import type { FormatEvent } from '../../job/format.js';

/** What a change feed knows about an event, beyond what any format can say. */
export interface Change {
  rank?: string;
  isSnapshot?: boolean;
  /** An update's old row, which may lack columns. */
  before?: unknown;
  /** Columns that hold a placeholder, because the feed did not send their value again. */
  unchanged?: readonly string[];
  /** Tells the user how to make this feed send whole old rows. */
  oldRowAdvice?: string;
}

export interface FeedEvent<T = unknown> extends FormatEvent<T> {
  change?: Change;
}

export type Row = Record<string, unknown>;

export function isRow(value: unknown): value is Row {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function withoutColumns(row: unknown, columns: readonly string[]): unknown {
  if (!isRow(row)) return row;
  return Object.fromEntries(Object.entries(row).filter(([name]) => !columns.includes(name)));
}
