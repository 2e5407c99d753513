// One invocation's work on one group: get its state, then make passes for as long as there is something to do.
import { MINUTE, SECOND } from '../../job/duration.js';
import { START } from '../../operators/event.js';
import { groupName } from '../../state/commits.js';
import { type Grouping, groupingOf } from '../../state/grouping.js';
import { type Lease, Superseded } from '../../state/lease.js';
import { groupBy } from '../../support/lists.js';
import { Attempts } from '../attempts.js';
import type { JobContext } from '../context.js';
import type { Deadline } from '../deadline.js';
import type { TimeSource } from '../time/timekeeper.js';
import type { Waker } from '../waker.js';
import type { GroupPlace } from './exchange.js';
import type { GroupCache } from './group-cache.js';
import { Intake } from './intake.js';
import { busyPace, firstDue } from './next-pass.js';
import { type OpenGroup, Outdated, Pass } from './pass.js';
import { Recovery } from './recover.js';
import { publishClock, summarize } from './summary.js';
import { WriteBehind } from './write-behind.js';

/** Waiting is billed, so for longer than this the run ends and queues another. */
const LONGEST_SLEEP = 2 * SECOND;
/**
 * Unless it has this much state. The next run may get another instance, which must read it all if it holds another
 * group's, and otherwise catch up. That costs more than waiting once passes are full.
 */
const HEAVY = { bytes: 32_000_000, longestSleep: MINUTE };
const RETRY_AFTER = 10 * SECOND;
/** A queued run that is due sooner than this may be the one that is running. */
const CLOCK_SKEW = 3 * SECOND;
/** One death may be chance. After this many with no commit between, the job's code is suspected. */
const SUSPICIOUS_DEATHS = 2;
const ROWS_AT_ONCE = 2000;
/** Less than this is an ordinary burst, and not worth a metric. */
const NOTABLE_LAG = 10 * SECOND;

export interface Shared {
  readonly context: JobContext;
  readonly time: TimeSource;
  readonly waker: Waker;
  readonly cache: GroupCache;
}

export class GroupRun {
  /** Whether it sent events to other groups. */
  sentToPeers = false;
  readonly #name: string;
  readonly #startedAt: number;
  #flushedAt: number;
  #group: OpenGroup | undefined;
  /** Whether what is in memory is what has been committed. */
  #isSound = true;
  #attempts: Attempts | undefined;
  /** Whether it last found that no batches are coming. */
  #sawQuiet = false;

  constructor(
    private readonly shared: Shared,
    private readonly place: GroupPlace,
    private grouping: Grouping,
    private readonly lease: Lease,
    private readonly deadline: Deadline,
  ) {
    this.#name = groupName(place.epoch, place.group);
    this.#startedAt = this.#flushedAt = shared.context.services.clock.now();
  }

  get isSealed(): boolean {
    return this.lease.note.isSealed ?? false;
  }

  /** Returns false if it left work that could be done now. */
  async run(): Promise<boolean> {
    let wait: number;
    try {
      wait = await this.#work();
      await this.#publish(true);
    } catch (error) {
      if (error instanceof Superseded) {
        this.shared.cache.forget(this.#name);
        await this.lease.release().catch(() => {});
        return true;
      }
      if (!this.#isSound) this.shared.cache.forget(this.#name);
      // A lease that is not released runs out, and the failure must not hide the work's own.
      await this.#end(error instanceof Outdated ? 0 : RETRY_AFTER).catch(() => {});
      if (error instanceof Outdated) return false;
      throw error;
    }
    await this.#end(wait).catch((error: unknown) => {
      if (!(error instanceof Superseded)) throw error;
    });
    return wait > 0;
  }

  /** Returns how long until the next pass should be made. */
  async #work(): Promise<number> {
    const { context } = this.shared;
    const { clock, wake } = context.services;
    const { state, timekeeper } = await this.#open();
    await timekeeper.begin();
    if (!(await this.#send())) return 0;
    for (let passes = 0, fullAt = -Infinity; !state.isFinal; passes++) {
      if (passes > 0 && this.deadline.isNear()) return 0;
      const startedAt = clock.now();
      const pass = await this.#pass();
      if (!pass) return 0;
      if (pass.wasFull) fullAt = startedAt;
      if (pass.hasMore || this.grouping.next !== undefined) continue;
      this.#note({ busySince: undefined });
      this.#attempts = undefined;
      const wait = !wake ? Infinity : await this.#nextPassIn(startedAt, pass);
      const isBusy = startedAt - fullAt < HEAVY.longestSleep;
      const isHeavy = (this.place.groups > 1 || isBusy) && state.bytes > HEAVY.bytes;
      const stays = wait <= (isHeavy ? HEAVY.longestSleep : LONGEST_SLEEP);
      if (stays && this.deadline.isNear(wait)) return wait <= LONGEST_SLEEP ? 0 : wait;
      // Keys that have just left memory are logged first, or another instance would write them again.
      if (!stays && !state.hasUnlogged) return wait;
      for (const end = clock.now() + wait; stays && clock.now() < end; await this.#keepUp()) {
        await clock.sleep(Math.min(end - clock.now(), 5 * SECOND));
      }
    }
    this.#note({ isSealed: true });
    return Infinity;
  }

  async #open(): Promise<OpenGroup> {
    const { context, time, cache } = this.shared;
    const { place, lease } = this;
    const cached = cache.take(this.#name);
    const state = await new Recovery(context, place, this.grouping, lease).run(cached?.state);
    let group = cached;
    if (group?.state !== state) {
      const timekeeper = time.timekeeper(place, state.head.time, context.upgrade?.done?.watermark ?? START);
      const intake = new Intake(context, state.head, timekeeper, place);
      group = { state, timekeeper, intake, writeBehind: new WriteBehind(context, state) };
    }
    cache.keep(this.#name, (this.#group = group));
    // Runs that die at once never store the note, so a commit that it lacks says nothing of their deaths.
    const { deaths = 0 } = lease.note;
    if (state.committedHead !== '' && state.position !== lease.note.position) this.#noteCommit();
    if (lease.followsDeath) {
      const attempts = await Attempts.of(context.store, this.#name);
      if (attempts.diedBefore || deaths >= SUSPICIOUS_DEATHS) this.#attempts = attempts;
    }
    return group;
  }

  /** Undefined if time ran out before its output was sent. */
  async #pass(): Promise<Pass | undefined> {
    const { context, waker, cache } = this.shared;
    const { deadline, lease } = this;
    const group = this.#group!;
    const { state } = group;
    const { next, groups } = this.grouping;
    this.#isSound = false;
    if (state.needsSnapshot || (state.isSnapshotDue && !deadline.isPastHalfway()))
      await state.writeSnapshot(lease.keep);
    // Groups that are about to be merged must fit in one function together.
    const budget = context.stateBytes * Math.min(1, (next ?? groups) / groups);
    const guard = this.#attempts;
    const pass = new Pass(context, group, {
      deadline,
      startedAt: this.#startedAt,
      budget,
      isSealing: next !== undefined,
      guard,
    });
    const running = guard ? guard.watch(() => pass.run()) : pass.run();
    await (context.graph.longestCalls > 0 ? lease.keepDuring(running) : running);
    const position = state.position;
    const finish = await pass.commit();
    this.#isSound = true;
    if (state.position !== position) this.#noteCommit();
    if (pass.hasMore) this.#note({ busySince: lease.note.busySince ?? context.services.clock.now() });
    if (pass.sentToPeers) await waker.notify();
    this.sentToPeers ||= pass.sentToPeers;
    if (!(await this.#send())) return undefined;
    this.#isSound = false;
    await finish();
    this.#isSound = true;
    cache.keep(this.#name, group);
    await this.#keepUp();
    return pass;
  }

  /** Does what the last commit left to be done. No other is made before that. False if time ran out. */
  async #send(): Promise<boolean> {
    const { context } = this.shared;
    const { state } = this.#group!;
    const { unsent } = state;
    const { rows, output } = unsent;
    for (let rounds = 0; unsent.sent < rows.length + output.length; rounds++) {
      if (rounds > 0) {
        this.#note({ busySince: this.lease.note.busySince ?? context.services.clock.now() });
        await this.#keepUp();
        if (this.deadline.isNear()) return false;
      }
      if (unsent.sent < rows.length) {
        const round = rows.slice(unsent.sent, unsent.sent + ROWS_AT_ONCE);
        for (const [name, own] of groupBy(round, ({ step }) => step))
          await context.rowsNamed(name).apply(own.map(({ event }) => event));
        unsent.sent += round.length;
      } else unsent.sent = rows.length + (await context.sender.sendRound(output, unsent.sent - rows.length));
      this.#note({ sent: unsent.sent });
    }
    state.unsent = { rows: [], output: [], sent: 0 };
    this.#note({ isSent: true });
    return true;
  }

  async #nextPassIn(startedAt: number, { awaitsRows }: Pass): Promise<number> {
    const { context, waker } = this.shared;
    const { state, timekeeper, intake } = this.#group!;
    if (awaitsRows) return (await waker.notify(), SECOND);
    this.#sawQuiet = !(await waker.isAwake());
    if (!this.#sawQuiet)
      return Math.max(1, startedAt + busyPace(context, state) - context.services.clock.now());
    const wait = timekeeper.nextLookIn(firstDue(state), intake.inboxes);
    // What is due here may be waiting for the other groups to move their watermarks.
    if (wait <= LONGEST_SLEEP && Object.keys(state.head.peers).length > 0) await waker.notify();
    return wait;
  }

  #note(changes: Partial<Lease['note']>): void {
    this.lease.note = { ...this.lease.note, ...changes };
  }

  #noteCommit(): void {
    const { position, unsent } = this.#group!.state;
    this.#note({ position, sent: unsent.sent, isSent: false, deaths: 0 });
  }

  /** Call often. Every few seconds it renews the lease and says how the group is doing. */
  async #keepUp(): Promise<void> {
    const { context } = this.shared;
    const { clock, telemetry } = context.services;
    const { timekeeper, intake } = this.#group!;
    await timekeeper.publish(intake.inboxes, false);
    if (!this.lease.isDue) return;
    await this.#publish(false);
    const [{ value }] = await Promise.all([groupingOf(context.store).read(), this.lease.keep()]);
    if (value.epoch === this.place.epoch) this.grouping = value;
    if (clock.now() - this.#flushedAt < MINUTE) return;
    this.#flushedAt = clock.now();
    telemetry.flush?.();
  }

  async #publish(isLast: boolean): Promise<void> {
    const { context } = this.shared;
    const { clock, telemetry } = context.services;
    const { state, timekeeper, intake } = this.#group!;
    const summary = summarize(context, state, this.lease.note.summary);
    this.#note({ summary });
    const behind = clock.now() - (this.lease.note.busySince ?? Infinity);
    if (behind >= NOTABLE_LAG) telemetry.lag('GroupLag', behind);
    await Promise.all([
      isLast && timekeeper.publish(intake.inboxes, true),
      this.place.group === 0 && publishClock(context, state, summary),
    ]);
  }

  /** Lets go of the group, and sees to it that the next pass is made. */
  async #end(wait: number): Promise<void> {
    const { context, waker } = this.shared;
    const { clock, wake } = context.services;
    const { wakeAt = 0 } = this.lease.note;
    const isQueued = wakeAt > clock.now() + CLOCK_SKEW && wakeAt <= clock.now() + wait;
    if (!isQueued) this.#note({ wakeAt: wait < Infinity ? clock.now() + wait : undefined });
    await this.lease.release();
    if (!wake || this.isSealed) return;
    const request = { group: this.place.group };
    if (!isQueued && wait < Infinity) await wake(request, wait);
    // A wake that came while the lease was held has done nothing.
    if (this.#sawQuiet && wait > context.pace && (await waker.isAwake())) await wake(request, 0);
  }
}
