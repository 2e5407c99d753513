import { Document } from './document.js';
import type { Store } from './store.js';

/** How the keys are divided at present. A deploy may ask for another count, which takes effect once these are sealed. */
export interface Grouping {
  readonly epoch: number;
  /** 0 until the job first runs. */
  readonly groups: number;
  /** How many groups the epoch before had. */
  readonly parents?: number;
  /** While the groups are being sealed: how many the next epoch will have. */
  readonly next?: number;
}

export function groupingOf(store: Store): Document<Grouping> {
  return new Document<Grouping>(store, 'groups', { epoch: 0, groups: 0 });
}
