import { AsOfJoin } from '../../operators/as-of.js';
import { NEVER } from '../../operators/event.js';
import type { TimeJoin } from '../../operators/time-join.js';
import { groupBy } from '../../support/lists.js';
import { inParallel } from '../../support/concurrency.js';
import { groupOf } from '../../state/digest.js';
import { withLease } from '../../state/lease.js';
import { absorb, copyOf, firstDue } from '../../state/packed/checkpoint.js';
import { Entry } from '../../state/packed/entry.js';
import { GroupLog } from '../../state/packed/group-log.js';
import { readProgress } from '../../state/progress.js';
import type { Chunk, Ingested, Invocation, JobContext, StateLayout, Waiting } from '../layout.js';
import type { Moment } from '../services.js';
import { Append, nextHeader } from './append.js';
import { AsOfRows } from './as-of-rows.js';
import { confirm, release, settledWatermark } from './release.js';
import { type Firing, Step } from './step.js';
import { Superseded } from './superseded.js';
import { Tidy } from './tidy.js';

const GROUPS_AT_ONCE = 16;
const LONG_TAIL = 300;
const ENTRIES_PER_TIME_CHECK = 16;

/** State as a log for each group of keys, with a batch of events in each entry. */
export class PackedLayout implements StateLayout {
  readonly resultDelay: number;
  readonly settlesWithin = 0;
  readonly expiresByEventTime: boolean;
  readonly #logs = new Map<number, GroupLog>();
  readonly #rows: AsOfRows | undefined;

  constructor(
    private readonly context: JobContext,
    private readonly join: TimeJoin,
  ) {
    this.resultDelay = join.resultDelay;
    this.#rows = join instanceof AsOfJoin ? new AsOfRows(context, join) : undefined;
    this.expiresByEventTime = this.#rows?.join.plan.expireRows ?? false;
  }

  async ingest(chunk: Chunk<unknown>, invocation: Invocation): Promise<Ingested> {
    const { context, join } = this;
    const heads: Record<number, number> = {};
    const byGroup = groupBy(chunk.events, ({ key }) => groupOf(key, context.groups));
    await inParallel([...byGroup], GROUPS_AT_ONCE, async ([group, events]) => {
      const head = await new Append(context, join, this.#log(group), chunk, invocation).run(events);
      if (head !== undefined) heads[group] = head;
    });
    const logs = [...byGroup.keys()].map((group) => this.#log(group));
    const event = Math.min(NEVER, ...logs.map(({ head }) => firstDue(head.segments)));
    return {
      heads,
      due: { event, processing: NEVER },
      watermark: Math.max(...logs.map((log) => log.watermark)),
    };
  }

  async fire(
    group: number,
    { watermark }: Moment,
    shards: readonly string[],
    invocation: Invocation,
  ): Promise<boolean> {
    const fire = () => this.#fire(this.#log(group), watermark, shards, invocation);
    try {
      return (await withLease(this.context.table, group, invocation.remainingMs(), fire)) ?? true;
    } catch (error) {
      if (error instanceof Superseded) return true;
      throw error;
    }
  }

  async waiting(group: number): Promise<Waiting> {
    const log = this.#log(group);
    await log.readCheckpoint();
    const { checkpoint } = log;
    return {
      due: { event: firstDue(checkpoint.segments), processing: NEVER },
      emittedThrough: settledWatermark(checkpoint, this.join.emitsOnArrival),
      firedThrough: checkpoint.fired,
    };
  }

  async #fire(
    log: GroupLog,
    watermark: number,
    shards: readonly string[],
    invocation: Invocation,
  ): Promise<boolean> {
    const { context, join } = this;
    await log.readCheckpoint();
    const progress = await readProgress(context.table, [...shards, ...Object.keys(log.head.shards)]);
    // A step that an earlier run left is taken up first, while there is most time for it.
    const isAtEnd = await log.catchUp(
      true,
      (read) =>
        read.watermark > log.checkpoint.fired ||
        (read.position % ENTRIES_PER_TIME_CHECK === 0 && invocation.isWaning()),
    );
    if (isAtEnd) {
      for (const [shard, { heads }] of progress) await log.expect(shard, heads?.[log.group]);
      await this.#appendWatermark(log, log.stepTowards(watermark));
    }
    const unread = log.head.unconfirmed.map(({ shard }) => shard).filter((shard) => !progress.has(shard));
    for (const [shard, read] of await readProgress(context.table, unread)) progress.set(shard, read);

    const checkpoint = copyOf(log.checkpoint);
    const save = async () => {
      await invocation.outlet.flush();
      confirm(checkpoint, progress, context.services.clock.now());
      if (JSON.stringify(checkpoint) === JSON.stringify(log.checkpoint)) return;
      if (!(await log.saveCheckpoint(checkpoint))) throw new Superseded();
    };
    const firing: Firing = { context, join, log, rows: this.#rows, invocation, checkpoint, save };
    let done = true;
    for (const header of [...log.tail]) {
      if (header.watermark > checkpoint.fired) {
        // Should the step run out of time, the next run need not read its way here again.
        if (checkpoint.next - log.checkpoint.next > LONG_TAIL) await save();
        done = !invocation.isWaning() && (await new Step(firing, header).run());
      }
      if (!done) break;
      absorb(checkpoint, header);
    }
    confirm(checkpoint, progress, context.services.clock.now());
    release(firing);
    await save();
    if (done && !invocation.isWaning()) await new Tidy(firing).run();
    return done && isAtEnd && checkpoint.fired >= watermark;
  }

  async #appendWatermark(log: GroupLog, watermark: number): Promise<void> {
    while (log.watermark < watermark) {
      const entry = Entry.of(nextHeader(log, this.join, watermark, this.context.services.clock.now()));
      if (!(await log.append(entry, true))) await log.catchUp(true);
    }
  }

  #log(group: number): GroupLog {
    const { table, services, groups, onLost } = this.context;
    if (!this.#logs.has(group)) {
      const options = { cacheBytes: services.cacheBytes / groups, sliceBytes: services.cacheBytes, onLost };
      this.#logs.set(group, new GroupLog(table, group, options));
    }
    return this.#logs.get(group)!;
  }
}
