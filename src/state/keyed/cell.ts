import type { Timer } from '../../job/process.js';
import { NEVER, START } from '../../operators/event.js';
import { KeyTimers } from '../../operators/timers.js';
import type { Outgoing } from '../../runtime/outlet.js';
import type { BlobRef } from '../blobs.js';
import { digest } from '../digest.js';
import { PagedState, type StateEntry } from './paged-state.js';
import type { Paged, PageRef } from './pages.js';

/** The last event applied from a shard. */
export type Applied = readonly [sequence: string, index: number, wallTime: number];

/** Output committed with a change of state, and kept until it is known to have been sent. */
export interface Parcel {
  readonly id: string;
  /** An ingest's parcel has been sent once this shard's progress reaches `sequence`. */
  readonly shard?: string;
  readonly sequence?: string;
  /** A fire run's parcel keeps the cell listed under this timer, so that a later run finds it. */
  readonly timer?: Timer;
  readonly output?: readonly Outgoing[];
  readonly blob?: BlobRef;
}

/** A cell's item. Empty parts are left out. */
export interface StoredCell {
  readonly key: string;
  readonly watermark?: number;
  readonly applied?: Record<string, Applied>;
  readonly outbox?: Parcel[];
  readonly recent?: StateEntry[];
  readonly pages?: PageRef[];
  /** Blobs that the last commit stopped using. The next one deletes them. */
  readonly garbage?: BlobRef[];
  /** When the fire function should clean up what TTL cannot. */
  readonly sweepAt?: number;
}

const LONGEST_READABLE_KEY = 200;

/** JSON keeps keys apart that UTF-8 cannot, such as lone surrogates. */
export function cellPk(key: string): string {
  const text = JSON.stringify(key);
  return `key#${text.length <= LONGEST_READABLE_KEY ? text : digest(text, 43)}`;
}

/** A working copy of one key's cell. */
export class Cell {
  readonly key: string;
  /** Everything due by now has fired, or will before the next event. It never falls. */
  watermark: number;
  readonly applied: Record<string, Applied>;
  outbox: Parcel[];
  readonly state: PagedState;
  readonly timers: KeyTimers;

  constructor(
    readonly stored: StoredCell,
    readonly revision: string | undefined,
    readonly paged: Paged,
  ) {
    this.key = stored.key;
    this.watermark = stored.watermark ?? START;
    this.applied = { ...stored.applied };
    this.outbox = [...(stored.outbox ?? [])];
    this.state = new PagedState(paged.pages, [...paged.recent]);
    this.timers = new KeyTimers(this.state);
  }

  /** When the fire function next has work here. */
  dueAt(kind: Timer['kind']): number {
    const parcels = this.outbox.map(({ timer }) => (timer?.kind === kind ? timer.time : NEVER));
    return Math.min(this.timers.first(kind)?.time ?? NEVER, ...parcels);
  }
}

export function blobsOf({ pages = [], outbox = [] }: StoredCell): BlobRef[] {
  return [...pages, ...outbox.flatMap(({ blob }) => blob ?? [])].map(({ id, parts }) => ({ id, parts }));
}
