import { NEVER, START } from '../operators/event.js';
import { Document } from './document.js';
import type { Store } from './store.js';

/** Where the job's event time stands, for the jobs that read its results. */
export interface JobClock {
  readonly watermark: number;
  /** Every result up to this time is in the output. A downstream job's watermark follows it. */
  readonly settled: number;
  /** Unused, but format 1 has it. */
  readonly due: number;
}

/** It stays in format 1, so that the jobs of a chain can be upgraded in any order. */
export function jobClockOf(store: Store): Document<JobClock> {
  return new Document<JobClock>(store, 'clock', { watermark: START, settled: START, due: NEVER }, 1);
}
