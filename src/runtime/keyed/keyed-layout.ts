import { SECOND } from '../../job/duration.js';
import { BROADCAST_KEY, broadcastRules } from '../../operators/broadcast.js';
import { END, NEVER, START } from '../../operators/event.js';
import type { KeyedOperator } from '../../operators/keyed-operator.js';
import { chunksOf, groupBy } from '../../support/lists.js';
import { inParallel } from '../../support/concurrency.js';
import type { Document } from '../../state/document.js';
import { jsonOf } from '../../state/item.js';
import type { JobClock } from '../../state/job-clock.js';
import type { StoredCell } from '../../state/keyed/cell.js';
import type { Cells } from '../../state/keyed/cells.js';
import { withLease } from '../../state/lease.js';
import type { Chunk, Ingested, Invocation, JobContext, StateLayout, Waiting } from '../layout.js';
import type { Moment } from '../services.js';
import { cellsOf } from './cells-of.js';
import { KeyWork } from './key-work.js';

const KEYS_PER_READ = 200;
const KEYS_AT_ONCE = 32;
/** How far the timer indexes are assumed to lag at most, for a downstream job's watermark alone. */
const INDEX_LAG = 10 * SECOND;

export interface KeyedTiming {
  readonly resultDelay?: number;
  /** How long an event may be held, in processing time. */
  readonly holdsFor?: number;
}

/** State as a cell for each key. */
export class KeyedLayout implements StateLayout<JobClock> {
  readonly shared: Document<JobClock>;
  readonly resultDelay: number;
  readonly settlesWithin: number;
  readonly expiresByEventTime: boolean;
  readonly cells: Cells;

  constructor(
    private readonly context: JobContext,
    private readonly operator: KeyedOperator,
    { resultDelay = 0, holdsFor = 0 }: KeyedTiming = {},
  ) {
    this.shared = context.jobClock;
    this.resultDelay = resultDelay;
    this.settlesWithin = holdsFor + INDEX_LAG;
    this.expiresByEventTime = operator.expiry === 'event';
    this.cells = cellsOf(context, operator.expiry);
  }

  async ingest(chunk: Chunk<JobClock>, invocation: Invocation): Promise<Ingested> {
    const { watermark, due: known } = chunk.shared;
    const due = await this.apply(chunk, watermark, invocation);
    // The shard that moves the watermark past a timer may not be the one that set it.
    if (due.event < known) {
      await this.shared.update((clock) => (due.event < clock.due ? { ...clock, due: due.event } : clock));
    }
    return { watermark, due: { ...due, event: Math.min(due.event, known) } };
  }

  /** Returns the earliest timers among the cells written. */
  async apply({ input, shard, events, progress }: Chunk<unknown>, watermark: number, invocation: Invocation) {
    const isBroadcast = input === this.context.job.broadcast?.name;
    const work = isBroadcast
      ? new KeyWork(this.context, this.cells, broadcastRules, undefined, invocation)
      : await this.#work(invocation);
    work.knowProgress(shard, progress);
    const byKey = groupBy(events, ({ key }) => (isBroadcast ? BROADCAST_KEY : key));
    for (const keys of chunksOf([...byKey.keys()], KEYS_PER_READ)) {
      const open = await this.cells.fetch(keys);
      await inParallel(keys, KEYS_AT_ONCE, async (key) =>
        work.ingest(await open(key), byKey.get(key)!, watermark),
      );
    }
    return work.due;
  }

  async fire(
    group: number,
    moment: Moment,
    _shards: readonly string[],
    invocation: Invocation,
  ): Promise<boolean> {
    const { table } = this.context;
    const through = { event: moment.watermark, processing: moment.watermark === END ? END : moment.now };
    const { due } = await this.waiting(group);
    if (due.event > through.event && due.processing > through.processing) return true;

    const fireAll = async () => {
      const work = await this.#work(invocation);
      for (const kind of ['event', 'processing'] as const) {
        for await (const listed of table.timers(kind, group, through[kind], KEYS_PER_READ)) {
          await this.#fireCells([...new Set(listed.map(({ pk }) => pk))], moment, work, invocation);
          if (invocation.isEnding()) return false;
        }
      }
      return true;
    };
    return (await withLease(table, group, invocation.remainingMs(), fireAll)) ?? true;
  }

  async waiting(group: number): Promise<Waiting> {
    const first = async (kind: 'event' | 'processing') => {
      for await (const [timer] of this.context.table.timers(kind, group, NEVER, 1)) return timer!.time;
      return NEVER;
    };
    const due = { event: await first('event'), processing: await first('processing') };
    const firedThrough = Math.max(START, due.event - 1);
    return { due, firedThrough, emittedThrough: firedThrough };
  }

  async #fireCells(
    pks: readonly string[],
    moment: Moment,
    work: KeyWork,
    invocation: Invocation,
  ): Promise<void> {
    const items = await this.context.table.getMany(pks);
    const clearings: (() => Promise<void>)[] = [];
    await inParallel([...items.values()], KEYS_AT_ONCE, async (item) => {
      const cell = await this.cells.open(jsonOf<StoredCell>(item).key, item);
      clearings.push(await work.fire(cell, moment));
    });
    await invocation.outlet.flush();
    await inParallel(clearings, KEYS_AT_ONCE, (clear) => clear());
  }

  async #work(invocation: Invocation): Promise<KeyWork> {
    const rules = this.context.job.broadcast && (await this.cells.read(BROADCAST_KEY)).state;
    return new KeyWork(this.context, this.cells, this.operator, rules, invocation);
  }
}
