// One step's state in one group: its keys in memory, where its time stands, and the way to its cells and pages.
import type { Timer } from '../../job/process.js';
import { END, type Event, NEVER, START } from '../../operators/event.js';
import type { KeyedLogic } from '../../operators/operator.js';
import type { Outgoing } from '../../operators/outgoing.js';
import { ROW } from '../../operators/rows.js';
import { TIMER_KINDS, TIMERS } from '../../operators/timers.js';
import type { StepProgress } from '../../state/commits.js';
import { type KeyEntries, UNKNOWN_CELL } from '../../state/key-entries.js';
import type { HashRange } from '../../state/key-hash.js';
import { isBefore, Pages, type Place } from '../../state/pages.js';
import type { ResidentKeys } from '../../state/resident-keys.js';
import type { StateEntry } from '../../state/sorted-entries.js';
import { type JobContext, OLD_CELLS } from '../context.js';
import { readsOldCells } from '../upgrade/handover.js';

/** What a step does next in one kind of time: fire a key's timer or, without a key, read a page. */
export interface NextDue extends Place {
  readonly kind: Timer['kind'];
  readonly state?: KeyEntries;
}

export class StepState {
  /** Output found in cells of format 1, which the next commit must carry. */
  readonly unsent: Outgoing[] = [];
  /** Changes that the step has seen to its rows. They are written after the next commit. */
  readonly rowChanges: Event[] = [];
  /** For after the next commit. */
  readonly cleanUps: (() => Promise<unknown>)[] = [];

  constructor(
    private readonly context: JobContext,
    readonly id: string,
    readonly logic: KeyedLogic,
    readonly keys: ResidentKeys,
    readonly progress: StepProgress,
    private readonly range: HashRange,
  ) {}

  /** How far a kind of time has got. Once the input has ended, every timer is due. */
  reached(kind: Timer['kind']): number {
    const { watermark, now } = this.progress;
    return kind === 'event' || watermark === END ? watermark : now;
  }

  next(kind: Timer['kind']): NextDue | undefined {
    const state = this.keys.firstDue(kind);
    const timer = state && { kind, time: state.due(kind), slice: state.slice, state };
    const page = this.progress.pages?.[kind]?.next;
    return page && !(timer && isBefore(timer, page)) ? { kind, ...page } : timer;
  }

  /** Of two kinds that are both due, the earlier time goes first. */
  due(): NextDue | undefined {
    let first: NextDue | undefined;
    for (const kind of TIMER_KINDS) {
      const next = this.next(kind);
      if (next && next.time <= this.reached(kind) && !(first && first.time <= next.time)) first = next;
    }
    return first;
  }

  /** What expires by this time is of no more use to a key. Timers yet to fire must find its state as it was. */
  settled(state: KeyEntries | undefined): number {
    const { expiry } = this.logic;
    const page = this.progress.pages?.[expiry]?.next;
    const paged = !page ? NEVER : state && state.slice < page.slice ? page.time : page.time - 1;
    const reached = expiry === 'event' ? this.progress.watermark : this.progress.now;
    return Math.max(START, Math.min(reached, paged, (state?.due(expiry) ?? NEVER) - 1));
  }

  get mayHaveCells(): boolean {
    return (this.progress.cellsUntil ?? START) > this.settled(undefined);
  }

  prune(state: KeyEntries): void {
    if (state.mayExpire) state.prune(this.settled(state));
  }

  /** Brings in the cells of those keys that may have one. */
  async load(keys: Iterable<string>): Promise<void> {
    if (this.mayHaveCells) await this.#readCells(keys);
  }

  async readPage(kind: Timer['kind']): Promise<void> {
    const { keys, free } = await this.pagesOf(kind).read(
      this.progress.pages![kind]!,
      this.reached(kind),
      this.range,
    );
    this.cleanUps.push(free);
    await this.#readCells(keys.filter(({ entries }) => !entries).map(({ key }) => key));
    for (const { key, entries } of keys) if (entries) this.#merge(this.keys.open(key), entries);
  }

  pagesOf(kind: Timer['kind']): Pages {
    return new Pages(this.context.store, this.context.onLost, this.id, kind);
  }

  async #readCells(wanted: Iterable<string>): Promise<void> {
    const { context, keys, id } = this;
    const missing = [...new Set(wanted)].filter((key) => !keys.states.has(key));
    if (missing.length === 0) return;
    const cells = await context.cells.read(context.cellPrefixOf(id), missing);
    if (readsOldCells(context.upgrade, id, this.progress.now)) {
      for (const [key, cell] of await context.cells.read(
        OLD_CELLS,
        missing.filter((key) => !cells.has(key)),
      )) {
        const entries = cell.entries.filter(([name]) => name !== ROW);
        if (entries.length > 0 || cell.unsent?.length) cells.set(key, { ...cell, entries });
      }
    }
    for (const key of missing) {
      const { entries = [], stored, unsent = [] } = cells.get(key) ?? {};
      const state = keys.add(key, entries, stored);
      if (stored === UNKNOWN_CELL) keys.changed(state);
      for (const record of unsent) this.unsent.push(record);
    }
  }

  /** Events of one time that left memory at different moments may have been given the same name. */
  #merge(state: KeyEntries, entries: readonly StateEntry[]): void {
    for (const [name, value, expiresAt] of entries) {
      const there = state.find(name);
      if (!there) state.set(name, value, expiresAt);
      else if (there[1] !== value && !name.startsWith(TIMERS)) state.append(name, value, expiresAt);
    }
    this.keys.listTimers(state);
  }
}
