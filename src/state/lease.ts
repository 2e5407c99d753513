// A group's own item. It says who runs the group, how far its output has been sent, and how it is doing.
// The lease only saves work and repeats: results stay right when it fails, since commits are conditional.
import { SECOND } from '../job/duration.js';
import { Document, type Versioned } from './document.js';
import type { Store } from './store.js';

const LEASE = 30 * SECOND;
const RENEW_EVERY = 5 * SECOND;

/** For `status`, and for the job's clock. Times are as of the last commit. */
export interface GroupSummary {
  readonly checkedAt: number;
  readonly watermark: number;
  /** Every result up to this time has been sent. */
  readonly settled: number;
  readonly unsent: number;
  readonly steps: readonly StepSummary[];
}

export interface StepSummary {
  readonly id: string;
  readonly watermark: number;
  readonly nextEventTime: number;
  readonly nextProcessingTime: number;
  /** Events that wait for the step to get to them. */
  readonly backlog: number;
  /** In memory, as of the last sweep. */
  readonly keys: number;
  readonly storedEvents: number;
  readonly keysWithTimers: number;
}

export interface GroupNote {
  /** When the lease runs out. It is 0 once the holder has let go. */
  readonly until: number;
  /** The last commit that is known. This item has no TTL, so it also shows when commits have been lost. */
  readonly position?: number;
  /** How many records of that commit's output have been sent. */
  readonly sent?: number;
  /** Whether those are all, so that the output need not be opened. */
  readonly isSent?: boolean;
  /** How many runs in a row have died at that position. */
  readonly deaths?: number;
  /** When a run that has been queued will start. */
  readonly wakeAt?: number;
  /** Since when the group has had more to do than it could get to. */
  readonly busySince?: number;
  readonly isSealed?: boolean;
  readonly summary?: GroupSummary;
}

/** Another run has the group, so what this one holds is out of date and it must stop. */
export class Superseded extends Error {}

export function groupNoteOf(store: Store, name: string): Document<GroupNote> {
  return new Document<GroupNote>(store, `group#${name}`, { until: 0 });
}

export class Lease {
  /** Changes to it are stored with the next renewal. */
  note: GroupNote;
  #renewedAt: number;

  private constructor(
    private readonly store: Store,
    private readonly document: Document<GroupNote>,
    private held: Versioned<GroupNote>,
    /** Whether the run before this one ended without letting go. */
    readonly followsDeath: boolean,
  ) {
    this.note = held.value;
    this.#renewedAt = store.clock.now();
  }

  /** Undefined if another run holds the group. */
  static async take(store: Store, name: string): Promise<Lease | undefined> {
    const document = groupNoteOf(store, name);
    const known = await document.read();
    const { until, deaths = 0 } = known.value;
    if (until > store.clock.now()) return undefined;
    const note = {
      ...known.value,
      until: store.clock.now() + LEASE,
      deaths: until > 0 ? deaths + 1 : deaths,
    };
    const held = await document.replace(known, note);
    return held.written ? new Lease(store, document, held, until > 0) : undefined;
  }

  get isDue(): boolean {
    return this.store.clock.now() - this.#renewedAt >= RENEW_EVERY;
  }

  /** Call often. It writes only now and then. */
  readonly keep = async (): Promise<void> => {
    if (!this.isDue) return;
    this.#renewedAt = this.store.clock.now();
    await this.#write(this.#renewedAt + LEASE);
  };

  /** For work that waits too long to call `keep`. A renewal that fails is left for the next `keep` to find. */
  async keepDuring(work: Promise<void>): Promise<void> {
    const done = new AbortController();
    let renewal: Promise<void> | undefined;
    const renew = async () => {
      while (!done.signal.aborted) {
        await this.store.clock.sleep(RENEW_EVERY, done.signal);
        if (!done.signal.aborted) await (renewal = this.keep().catch(() => {}));
      }
    };
    void renew();
    try {
      await work;
    } finally {
      done.abort();
      await renewal;
    }
  }

  release(): Promise<void> {
    return this.#write(0);
  }

  async #write(until: number): Promise<void> {
    const outcome = await this.document.replace(this.held, { ...this.note, until });
    if (!outcome.written) throw new Superseded();
    this.held = outcome;
  }
}
