import type { JobPlan } from '../job/plan.js';
import type { Document } from '../state/document.js';
import type { JobClock } from '../state/job-clock.js';
import type { Progress } from '../state/progress.js';
import type { SideOutputs } from '../state/side-outputs.js';
import type { Table } from '../state/table.js';
import type { Deployment } from './deployment.js';
import type { Incoming } from './incoming.js';
import type { Outlet } from './outlet.js';
import type { Results } from './results.js';
import type { Moment, Services } from './services.js';

/** What the parts of one running job share. It lasts as long as the function stays warm. */
export interface JobContext {
  readonly job: JobPlan;
  readonly deployment: Deployment;
  readonly services: Services;
  readonly groups: number;
  readonly table: Table;
  readonly jobClock: Document<JobClock>;
  readonly sideOutputs: SideOutputs;
  readonly results: Results;
  /** Says loudly that state which was needed is gone. The job then goes on without it. */
  readonly onLost: (what: string) => Promise<void>;
}

export interface Invocation {
  readonly outlet: Outlet;
  remainingMs(): number;
  /** Whether only enough time is left to send what is buffered and save a cursor. */
  isEnding(): boolean;
  /** Whether too little is left to start a read that cannot be cut short. */
  isWaning(): boolean;
}

/** Consecutive records of one shard. */
export interface Chunk<Shared> {
  readonly input: string;
  readonly shard: string;
  readonly events: readonly Incoming[];
  readonly progress: Progress;
  readonly shared: Shared;
}

/** When something next fires, in each kind of time. */
export interface Due {
  readonly event: number;
  readonly processing: number;
}

export interface Ingested {
  readonly due: Due;
  /** The stored watermark that the events were judged by. */
  readonly watermark: number;
  readonly heads?: Progress['heads'];
}

export interface Waiting {
  readonly due: Due;
  /** The fire function has no work here for any watermark up to this one. */
  readonly firedThrough: number;
  /** As far as the group shows, nor has an ingest that is yet to be retried. */
  readonly emittedThrough: number;
}

/** A way of storing state, with the join that runs on it. */
export interface StateLayout<Shared = unknown> {
  /** An item that ingest needs for every batch. It is read in the same call as the shard's progress. */
  readonly shared?: Document<Shared>;
  /** How far behind the watermark a result's time can be when it is emitted. */
  readonly resultDelay: number;
  /** How long after the watermark has passed an event its result may still be unsent and not show in `waiting`. */
  readonly settlesWithin: number;
  /** Whether TTL removes items on the assumption that event time keeps pace with the clock. */
  readonly expiresByEventTime: boolean;

  /** Applies each event at most once, and adds its output to the outlet, again if this is a retry. */
  ingest(chunk: Chunk<Shared>, invocation: Invocation): Promise<Ingested>;
  /** Emits what is due. Returns false if it ran out of time. */
  fire(group: number, moment: Moment, shards: readonly string[], invocation: Invocation): Promise<boolean>;
  waiting(group: number): Promise<Waiting>;
}
