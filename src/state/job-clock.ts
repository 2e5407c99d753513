import { NEVER, START } from '../operators/event.js';
import { Document } from './document.js';
import type { Table } from './table.js';

/** Where the job's event time stands. */
export interface JobClock {
  readonly watermark: number;
  /** When the shards were last surveyed. */
  readonly checkedAt?: number;
  /** Every result up to this time is in the output. A downstream job's watermark follows it. */
  readonly settled: number;
  /** The watermark at which something next fires. A hint, for waking the fire function. */
  readonly due: number;
  /** A past watermark, which becomes `settled` once the timer indexes have had time to catch up. */
  readonly pending?: { readonly watermark: number; readonly since: number };
  /** The least that the watermark has trailed the wall clock. TTLs assume that it keeps up. */
  readonly leastLag?: number;
}

export function jobClockOf(table: Table): Document<JobClock> {
  return new Document<JobClock>(table, 'clock', { watermark: START, settled: START, due: NEVER });
}
