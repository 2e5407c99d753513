import { HOUR } from '../../job/duration.js';
import { NEVER } from '../../operators/event.js';
import type { KeyState } from '../../operators/key-state.js';
import type { KeyedOperator } from '../../operators/keyed-operator.js';
import { backOff } from '../../support/concurrency.js';
import type { Applied, Cell, Parcel } from '../../state/keyed/cell.js';
import type { Cells } from '../../state/keyed/cells.js';
import { isCovered, type Progress, progressOf } from '../../state/progress.js';
import type { Incoming } from '../incoming.js';
import type { Invocation, JobContext } from '../layout.js';
import type { Moment } from '../services.js';
import { Turn } from './turn.js';

/** Longer than any attempt that read a shard's older progress can live. */
const APPLIED_REMEMBERED_FOR = HOUR;

function isApplied({ delivery, index }: Incoming, applied: Applied | undefined): boolean {
  return delivery.sequence === applied?.[0]
    ? index <= applied[1]
    : isCovered(delivery.sequence, applied?.[0]);
}

/** One invocation's work on cells: run the operator, commit, and only then send. */
export class KeyWork {
  /** The earliest timers among the cells written. */
  readonly due = { event: NEVER, processing: NEVER };
  readonly #progress = new Map<string, Promise<Progress>>();
  /** Spares reading back a parcel that went into a blob. */
  readonly #justMade = new Map<string, Parcel['output']>();

  constructor(
    private readonly context: JobContext,
    private readonly cells: Cells,
    private readonly operator: KeyedOperator,
    private readonly broadcast: KeyState | undefined,
    private readonly invocation: Invocation,
  ) {}

  knowProgress(shard: string, progress: Progress): void {
    this.#progress.set(shard, Promise.resolve(progress));
  }

  /** Applies those of one shard's events that the cell has not seen, and sends the output of them all. */
  async ingest(cell: Cell, events: readonly Incoming[], watermark: number): Promise<void> {
    const { shard } = events[0]!.delivery;
    const { clock, replay } = this.context.services;
    const queued = new Set<string>();
    let turn = this.#turn(cell);
    for (let conflicts = 0, rounds = 0; ; rounds++) {
      const { applied } = turn.cell;
      await this.#queue(
        turn.cell,
        queued,
        async (parcel) => parcel.shard === shard && !(await this.#isSent(parcel)),
      );
      const fresh = events.filter((event) => !isApplied(event, applied[shard]));
      if (fresh.length === 0) return;
      if (queued.size > 0) await this.#dropOnceSent(turn.cell, queued);
      if (rounds > 0 && this.invocation.isEnding()) throw new Error('Out of time: a retry goes on from here');

      let [sequence, now] = ['', clock.now()];
      for (const event of fresh) {
        ({ sequence } = event.delivery);
        if (replay) now = event.delivery.arrival;
        const reached = this.operator.dependsOnTiming ? event.watermarkGiven(watermark) : watermark;
        if (!turn.advance({ watermark: reached, now })) break;
        turn.apply(event, now);
        applied[shard] = [sequence, event.index, clock.now()];
      }
      if (!(await this.#commit(turn, { shard, sequence }, now, conflicts)))
        [turn, conflicts] = [this.#turn(turn.cell), conflicts + 1];
    }
  }

  /**
   * Fires a cell's timers and queues their output. Returns the step that clears it from the cell,
   * to be taken after a flush, so that many cells' output can share one.
   */
  async fire(cell: Cell, moment: Moment): Promise<() => Promise<void>> {
    const queued = new Set<string>();
    let turn = this.#turn(cell);
    for (let conflicts = 0, rounds = 0; ; rounds++) {
      await this.#queue(turn.cell, queued, ({ timer }) => timer !== undefined);
      if (rounds > 0 && this.invocation.isEnding()) break;
      turn.advance(moment);
      const timer = turn.firstTimer;
      if (!timer && (turn.cell.stored.sweepAt ?? NEVER) > moment.now) break;
      if (queued.size > 0) await this.#dropOnceSent(turn.cell, queued);
      const label = timer ? { timer: { kind: timer.kind, time: timer.time } } : {};
      if (!(await this.#commit(turn, label, moment.now, conflicts)))
        [turn, conflicts] = [this.#turn(turn.cell), conflicts + 1];
    }
    return async () => {
      for (let conflicts = 0; turn.cell.outbox.some(({ id }) => queued.has(id)); conflicts++) {
        await this.#dropOnceSent(turn.cell, queued);
        await this.#commit(turn, {}, moment.now, conflicts);
      }
    };
  }

  #turn(cell: Cell): Turn {
    return new Turn(this.context, this.operator, this.broadcast, cell);
  }

  async #queue(
    cell: Cell,
    queued: Set<string>,
    isOurs: (parcel: Parcel) => boolean | Promise<boolean>,
  ): Promise<void> {
    const { outlet } = this.invocation;
    for (const parcel of cell.outbox) {
      if (queued.has(parcel.id) || !(await isOurs(parcel))) continue;
      queued.add(parcel.id);
      const output = this.#justMade.get(parcel.id) ?? (await this.cells.outputOf(parcel));
      this.#justMade.delete(parcel.id);
      for (const outgoing of output) {
        outlet.add(outgoing);
        if (outlet.isFull) await outlet.flush();
      }
    }
  }

  async #dropOnceSent(cell: Cell, queued: ReadonlySet<string>): Promise<void> {
    await this.invocation.outlet.flush();
    cell.outbox = cell.outbox.filter(({ id }) => !queued.has(id));
  }

  /** Leaves the turn at the cell as it now stands, and returns whether that is this turn's doing. */
  async #commit(turn: Turn, label: Omit<Parcel, 'id'>, now: number, conflicts: number): Promise<boolean> {
    const { table, services } = this.context;
    await this.#forgetConfirmed(turn.cell);
    const parcel = { id: table.uniqueId(), ...label, output: turn.output };
    if (parcel.output.length > 0) turn.cell.outbox.push(parcel);
    const { written, cell } = await this.cells.commit(turn.cell, now);
    if (written) {
      if (parcel.output.length > 0) this.#justMade.set(parcel.id, parcel.output);
      services.telemetry.count('Duplicates', turn.duplicates);
    } else {
      services.telemetry.count('WriteConflicts', 1);
      if (conflicts > 1) await backOff(services.clock, conflicts, 'other shards keep writing one key');
    }
    for (const kind of ['event', 'processing'] as const) {
      this.due[kind] = Math.min(this.due[kind], cell.timers.first(kind)?.time ?? NEVER);
    }
    turn.continueWith(cell);
    return written;
  }

  /** Shards' progress tells which parcels have been sent, which saves a second write for each. */
  async #forgetConfirmed(cell: Cell): Promise<void> {
    const unsent: Parcel[] = [];
    for (const parcel of cell.outbox) if (!(await this.#isSent(parcel))) unsent.push(parcel);
    cell.outbox = unsent;
    const now = this.context.services.clock.now();
    for (const [shard, [sequence, , wallTime]] of Object.entries(cell.applied)) {
      if (now - wallTime <= APPLIED_REMEMBERED_FOR) continue;
      const progress = await this.#progressOf(shard);
      if (isCovered(sequence, progress.sequence)) delete cell.applied[shard];
    }
  }

  async #isSent({ shard, sequence }: Parcel): Promise<boolean> {
    return shard !== undefined && isCovered(sequence!, (await this.#progressOf(shard)).sequence);
  }

  #progressOf(shard: string): Promise<Progress> {
    let progress = this.#progress.get(shard);
    if (!progress) {
      progress = progressOf(this.context.table, shard)
        .read()
        .then(({ value }) => value);
      this.#progress.set(shard, progress);
    }
    return progress;
  }
}
