import { formatDuration, HOUR, SECOND } from '../job/duration.js';
import { clampTime, NEVER, START } from '../operators/event.js';
import { TTL_MARGIN } from '../state/item.js';
import type { JobClock } from '../state/job-clock.js';
import type { Due, Invocation, JobContext, StateLayout, Waiting } from './layout.js';
import type { FireRequest, Moment } from './services.js';
import { settle } from './settled.js';
import { Survey } from './survey.js';
import { SOON, type Waker } from './waker.js';
import { holdsWatermark, nextWatermark, type SurveyedShard } from './watermark.js';

/** More groups than this get an invocation each. */
const GROUPS_IN_ONE_RUN = 4;
/** An upstream job's watermark moves without any record to say so. */
const UPSTREAM_POLL = 5 * SECOND;

/** Moves the watermark, has each group emit what is due, and plans the next run. */
export class Fire {
  readonly #groups: number[];

  constructor(
    private readonly context: JobContext,
    private readonly layout: StateLayout,
    private readonly waker: Waker,
  ) {
    this.#groups = Array.from({ length: context.groups }, (_, group) => group);
  }

  /** Returns false if it left work for another run. */
  async run({ group, shards = [], promised }: FireRequest, invocation: Invocation): Promise<boolean> {
    const { jobClock, services } = this.context;
    if (services.replay) return this.#replay(services.replay(), invocation);
    if (group !== undefined) {
      const { watermark } = (await jobClock.read()).value;
      return this.#fireGroup(group, { watermark, now: services.clock.now() }, shards, invocation);
    }

    if (promised !== undefined) await this.waker.started(promised);
    const now = services.clock.now();
    const surveyed = await new Survey(this.context).run();
    const clock = await this.#advance(surveyed, now);
    const moment = { watermark: clock.watermark, now: services.clock.now() };
    const names = surveyed.map(({ name }) => name);
    const spread = this.#groups.length > GROUPS_IN_ONE_RUN && services.wake;
    let done = true;
    for (const group of spread ? [] : this.#groups) {
      if (!(await this.#fireGroup(group, moment, names, invocation))) done = false;
    }

    const waiting = await Promise.all(this.#groups.map((group) => this.layout.waiting(group)));
    const behind = this.#groups.filter((group) => isBehind(waiting[group]!, moment));
    if (spread) {
      // A stalled watermark leaves no group behind, but its TTLs still need renewing.
      const chosen = promised === undefined ? this.#groups : behind;
      await Promise.all(chosen.map((group) => spread({ group, shards: names }, 0)));
    }
    const all = waiting.reduce(earliest);
    const due = await this.#publish(all, surveyed, moment);
    this.#reportLag(surveyed, all, moment);
    const isUnfinished = spread ? hasDue(all.due, moment) : behind.length > 0;
    await this.waker.within(isUnfinished ? SOON : nextRunIn(surveyed, due, moment));
    return done;
  }

  async #replay({ watermark, now }: Moment, invocation: Invocation): Promise<boolean> {
    const clock = await this.context.jobClock.update((current) =>
      clampTime(watermark) > current.watermark ? { ...current, watermark: clampTime(watermark) } : current,
    );
    for (const group of this.#groups) {
      if (!(await this.#fireGroup(group, { watermark: clock.value.watermark, now }, [], invocation)))
        return false;
    }
    return true;
  }

  async #fireGroup(
    group: number,
    moment: Moment,
    shards: readonly string[],
    invocation: Invocation,
  ): Promise<boolean> {
    const done = !invocation.isWaning() && (await this.layout.fire(group, moment, shards, invocation));
    if (!done) await this.context.services.wake?.({ group, shards }, 0);
    return done;
  }

  async #advance(surveyed: readonly SurveyedShard[], now: number): Promise<JobClock> {
    const { jobClock, onLost } = this.context;
    const known = await jobClock.read();
    const { watermark: before, leastLag = Infinity } = known.value;
    const fallenBehind = this.layout.expiresByEventTime && before !== START ? now - before - leastLag : 0;
    const mayHaveExpired = fallenBehind > TTL_MARGIN;
    if (mayHaveExpired) {
      const hours = formatDuration(Math.floor(fallenBehind / HOUR) * HOUR);
      await onLost(
        `the watermark fell ${hours} behind the clock, so TTL may have removed keys that are still needed`,
      );
    }
    const advanced = await jobClock.update((clock) => {
      const watermark = nextWatermark(clock, surveyed, now);
      const least = Math.min(mayHaveExpired ? Infinity : (clock.leastLag ?? Infinity), now - watermark);
      return { ...clock, watermark, checkedAt: Math.max(now, clock.checkedAt ?? now), leastLag: least };
    }, known);
    return advanced.value;
  }

  /** Stores what is next due, and how far the output is complete. */
  async #publish(all: Waiting, surveyed: readonly SurveyedShard[], moment: Moment): Promise<Due> {
    const { value } = await this.context.jobClock.update((clock) => {
      // A timer that ingest has just announced may not be in the index yet.
      const due = Math.min(all.due.event, clock.due > moment.watermark ? clock.due : NEVER);
      const next = { ...clock, due, ...settle(clock, this.layout, all, surveyed, moment) };
      return JSON.stringify(next) === JSON.stringify(clock) ? clock : next;
    });
    return { ...all.due, event: value.due };
  }

  #reportLag(
    surveyed: readonly SurveyedShard[],
    { firedThrough }: Waiting,
    { watermark, now }: Moment,
  ): void {
    const holding = surveyed.filter(({ note }) => holdsWatermark(note.state) && note.state !== 'unheard');
    const fired = Math.min(watermark, firedThrough);
    const stuck = holding.filter(({ note }) => note.state !== 'upstream');
    const since = fired === START ? Math.min(now, ...stuck.map(({ note }) => note.listedAt)) : fired;
    this.context.services.telemetry.watermarkLag(
      holding.length > 0 ? Math.max(0, now - since) : watermark - fired,
    );
  }
}

function earliest(a: Waiting, b: Waiting): Waiting {
  return {
    due: {
      event: Math.min(a.due.event, b.due.event),
      processing: Math.min(a.due.processing, b.due.processing),
    },
    firedThrough: Math.min(a.firedThrough, b.firedThrough),
    emittedThrough: Math.min(a.emittedThrough, b.emittedThrough),
  };
}

const hasDue = (due: Due, { watermark, now }: Moment) => due.event <= watermark || due.processing <= now;

const isBehind = ({ due, firedThrough }: Waiting, moment: Moment) =>
  firedThrough < moment.watermark || hasDue(due, moment);

/** When something could come due without any batch arriving to say so. */
function nextRunIn(surveyed: readonly SurveyedShard[], due: Due, { watermark, now }: Moment): number {
  const delays = [due.processing - now];
  if (due.event !== NEVER) {
    const holding = surveyed.filter(({ note }) => holdsWatermark(note.state));
    const blocking = holding.filter((shard) => shard.watermark < due.event);
    if (holding.length === 0) delays.push(due.event - watermark);
    for (const shard of blocking) {
      const { note, idleAt } = shard;
      if (note.state === 'active' || note.state === 'unheard') delays.push(idleAt - now);
      else if (note.state === 'upstream') delays.push(Math.max(UPSTREAM_POLL, due.event - shard.watermark));
      else if (note.state === 'unknown') delays.push(SOON);
    }
  }
  return Math.max(SECOND, Math.min(...delays));
}
