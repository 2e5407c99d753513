// Time for one group of a deployed job. Work is taken in order of arrival, up to the point that every
// shard has reached. That point is the group's clock.
import { HOUR, MINUTE, SECOND } from '../../job/duration.js';
import { NEVER, START } from '../../operators/event.js';
import { portOf, usesOf } from '../../operators/job-graph.js';
import type { Beat } from '../../state/entry-body.js';
import { inputOf } from '../../state/inbox.js';
import type { JobContext } from '../context.js';
import { InputReport } from './input-report.js';
import { type SavedSource, SourceTime } from './source-time.js';
import { READABLE_AFTER, Survey } from './survey.js';
import type { Due, Horizon, InboxView, RecordPlace, Timekeeper } from './timekeeper.js';
import { newUpstream, reachUpstream, readUpstream, type SavedUpstream, settledAt } from './upstream.js';
import { type TimedSource, watermarkAt } from './watermark.js';

const TICK_EVERY = SECOND;
/** Beyond this, the schedule brings a run anyway. */
const LOOKS_AHEAD = 90 * SECOND;
/** An upstream job's watermark moves without any record to say so. */
const UPSTREAM_POLL = 5 * SECOND;
/** A table has been read to its tip once it is within this of the clock, besides the batching window. */
const NEAR_TIP = 10 * SECOND;

/** Within the two minutes after which a lookup never misses a row. */
const ROWS_TRAIL = 100 * SECOND;

export interface LiveTime {
  clock: number;
  watermark: number;
  /** Whether any event has been heard. Until then no shard is waited for in vain. */
  hasStarted?: boolean;
  future?: number;
  /** By the source step's id. */
  sources: Record<string, SavedSource>;
  upstreams: Record<string, SavedUpstream>;
  /** For each input that fills rows: when the job began to read it, or true once it has reached its tip. */
  tables: Record<string, number | true>;
}

export class LiveTimekeeper implements Timekeeper {
  readonly #state: LiveTime;
  readonly #survey: Survey;
  readonly #report: InputReport | undefined;
  readonly #sources: { readonly time: SourceTime; readonly index: number }[] = [];
  /** The horizon as the shards alone would have it. */
  #frontier = -Infinity;

  constructor(
    private readonly context: JobContext,
    { group, groups }: { group: number; groups: number },
    saved: LiveTime | undefined,
    floor: number,
  ) {
    const { graph, deployment, services } = context;
    const old = saved ?? { clock: START, watermark: floor, sources: {}, upstreams: {}, tables: {} };
    const state: LiveTime = (this.#state = { ...old, sources: {}, upstreams: {}, tables: {} });
    for (const step of graph.sourceSteps()) {
      const plan = step.sources[0]!;
      const takes = usesOf(step).map((edge) => portOf(edge).takes);
      if (!graph.feedsTime(step)) continue;
      const time = new SourceTime(plan, takes.includes('changes'), old.sources[step.id]);
      state.sources[step.id] = time.saved;
      this.#sources.push({ time, index: graph.sourceSteps(plan.name).indexOf(step) });
      if (deployment.inputs[plan.name]!.upstreamTable)
        state.upstreams[plan.name] = old.upstreams[plan.name] ?? newUpstream();
    }
    for (const input of graph.tableInputs) state.tables[input] = old.tables[input] ?? services.clock.now();
    if (!saved) this.#takeOver();
    this.#survey = new Survey(context, groups > 1);
    if (group === 0) this.#report = new InputReport(context, this.#survey);
  }

  begin(): Promise<void> {
    return this.#survey.begin();
  }

  shards(): readonly string[] {
    return this.#survey.shards;
  }

  orderOf(_input: string, { at }: RecordPlace): number {
    return at;
  }

  async horizon(inboxes: readonly InboxView[], rowsThrough: number): Promise<Horizon> {
    const { deployment, services, pace } = this.context;
    const { tables, upstreams } = this.#state;
    const [isComplete] = await Promise.all([
      this.#survey.update(inboxes),
      ...Object.entries(upstreams).map(([input, saved]) =>
        readUpstream(saved, deployment.inputs[input]!.upstreamTable!, services),
      ),
    ]);
    const now = services.clock.now();
    const urgent = Object.keys(tables).filter((input) => tables[input] !== true);
    for (const input of urgent) {
      const own = inboxes.filter(({ shard }) => inputOf(shard) === input);
      const tip = Math.max(tables[input] as number, now - pace - NEAR_TIP);
      if (
        isComplete &&
        own.every(({ pending }) => (pending[0]?.first[1] ?? Infinity) > tip) &&
        this.#through(own) >= tip
      )
        tables[input] = true;
    }
    const isReady = Object.values(tables).every((since) => since === true);
    this.#frontier = isComplete ? Math.min(this.#through(inboxes), now + MINUTE) : -Infinity;
    const ended = inboxes.filter((inbox) => this.#survey.finding(inbox).hasEnded).map(({ shard }) => shard);
    if (!isReady) return { order: -Infinity, urgent, ended };
    const order = Math.min(this.#frontier, this.#lastForLookups(inboxes, rowsThrough));
    return { order, ended, awaitsRows: order < this.#frontier };
  }

  ticks(beats: readonly { shard: string; beat: Beat }[], through: number, inboxes: readonly InboxView[]) {
    const ticks: ReturnType<Timekeeper['ticks']> = [];
    if (through === -Infinity) return ticks;
    const state = this.#state;
    const heard = beats.toSorted((a, b) => a.beat.to - b.beat.to);
    const sources = this.#timedSources(inboxes, heard);
    const tickAt = (clock: number) => {
      this.#moveTo(sources, Math.max(clock, state.clock));
      ticks.push({ order: clock, tick: { watermark: state.watermark, now: state.clock } });
    };
    // The first is for steps that are new, or have yet to learn where time stands.
    ticks.push({ order: -Number.MAX_VALUE, tick: { watermark: state.watermark, now: state.clock } });
    const starts = heard.map(({ beat }) => beat.from).sort((a, b) => a - b);
    heard.forEach(({ shard, beat }, at) => {
      // After a pause, what it made due comes before the events that end it.
      const resumesAt = starts[at]! - 1;
      if (resumesAt >= Math.max(state.clock, heard[at - 1]?.beat.to ?? START) + TICK_EVERY) tickAt(resumesAt);
      this.#hear(sources, shard, beat);
      if (beat.to >= state.clock + TICK_EVERY && beat.to < (heard[at + 1]?.beat.to ?? through))
        tickAt(beat.to);
    });
    tickAt(through);
    return ticks;
  }

  save(): LiveTime {
    return this.#state;
  }

  nextLookIn(due: Due, inboxes: readonly InboxView[]): number {
    const state = this.#state;
    const now = this.context.services.clock.now();
    const findings = inboxes.map((inbox) => this.#survey.finding(inbox));
    // If a shard with unread records is what holds the group, ingest wakes it on getting to them.
    if (findings.some(({ isUnread, through }) => isUnread && through <= this.#frontier)) return Infinity;
    const isWaiting =
      inboxes.some(({ pending }) => pending.some(({ events }) => events > 0)) ||
      Object.values(state.tables).some((since) => since !== true);
    const isFailing = findings.some(({ error }) => error);
    if (isWaiting || this.#frontier < now - this.context.pace - NEAR_TIP)
      return isFailing ? UPSTREAM_POLL : SECOND;
    const clock = Math.min(due.processing, this.#clockAt(due.event, inboxes));
    const upstreams = Object.values(state.upstreams).filter((saved) => settledAt(saved, NEVER) < due.event);
    const polls = due.event === NEVER ? [] : upstreams.map((saved) => due.event - settledAt(saved, NEVER));
    const wait = Math.min(
      clock + READABLE_AFTER - now,
      ...polls.map((poll) => Math.max(UPSTREAM_POLL, poll)),
    );
    return wait > LOOKS_AHEAD ? Infinity : Math.max(SECOND, wait);
  }

  async publish(inboxes: readonly InboxView[], isLast: boolean): Promise<void> {
    const sources = this.#timedSources(inboxes, []);
    await Promise.all([
      isLast && this.#survey.save(),
      this.#report?.publish(this.#state, sources, inboxes, isLast),
    ]);
  }

  /** Events that format 1 stored come with no beats, and time must pass them even if no more follow. */
  #takeOver(): void {
    const state = this.#state;
    for (const [shard, old] of Object.entries(this.context.upgrade?.done?.times ?? {})) {
      const { highest, activeAt, earliestFuture } = old;
      for (const { time } of this.#sources.filter(({ time }) => time.plan.name === inputOf(shard))) {
        state.hasStarted = true;
        if (earliestFuture !== undefined) state.future = Math.min(state.future ?? Infinity, earliestFuture);
        if (highest !== undefined) time.takeOver(shard, highest, activeAt!);
      }
    }
  }

  /** How far events may be taken. Time always goes on up to the first, so that the rows can catch up with it. */
  #lastForLookups(inboxes: readonly InboxView[], rowsThrough: number): number {
    if (rowsThrough === Infinity) return Infinity;
    const events = inboxes.filter(({ shard }) => !Object.hasOwn(this.#state.tables, inputOf(shard)));
    const first = Math.min(...events.map(({ pending }) => pending[0]?.first[1] ?? Infinity));
    return Math.max(rowsThrough + ROWS_TRAIL, first - 1, this.#state.clock);
  }

  #through(inboxes: readonly InboxView[]): number {
    const listed = new Set(this.#survey.shards);
    const counted = inboxes.filter(({ shard, isAllListed }) => listed.has(shard) || !isAllListed);
    return counted.reduce((low, inbox) => Math.min(low, this.#survey.finding(inbox).through), Infinity);
  }

  /** When the watermark will reach `time` if nothing more is heard. */
  #clockAt(time: number, inboxes: readonly InboxView[]): number {
    const state = this.#state;
    const sources = this.#timedSources(inboxes, []);
    const reaches = (clock: number) => watermarkAt(this.#withUpstreams(sources, clock), state, clock) >= time;
    if (time === NEVER || !reaches(state.clock + LOOKS_AHEAD)) return NEVER;
    let clock = state.clock;
    while (!reaches(clock)) clock += SECOND;
    return clock;
  }

  #timedSources(
    inboxes: readonly InboxView[],
    beats: readonly { shard: string; beat: Beat }[],
  ): TimedSource[] {
    const outlooks = inboxes.map((inbox) => {
      const { shard, pending, pendingBeats } = inbox;
      const { isUnread, hasEnded } = this.#survey.finding(inbox);
      const known = [
        ...beats.filter((heard) => heard.shard === shard).map(({ beat }) => beat),
        ...(pendingBeats ?? []),
      ];
      const hasMore = known.length > 0 || pending.length > 0 || isUnread;
      const coming = isUnread && pending.length === 0 ? [] : known;
      return { shard, isDrained: hasEnded && !hasMore, coming: hasMore ? coming : undefined };
    });
    return this.#sources.map(({ time, index }) => ({
      time,
      index,
      shards: outlooks.filter(({ shard }) => inputOf(shard) === time.plan.name),
    }));
  }

  #withUpstreams(sources: readonly TimedSource[], clock: number): TimedSource[] {
    return sources.map((source) => {
      const upstream = this.#state.upstreams[source.time.plan.name];
      return upstream ? { ...source, settled: settledAt(upstream, clock) } : source;
    });
  }

  #hear(sources: readonly TimedSource[], shard: string, beat: Beat): void {
    const state = this.#state;
    const source = sources.find(
      ({ time, index }) => index === beat.source && time.plan.name === inputOf(shard),
    );
    if (!source) return;
    if (!state.hasStarted) this.#awaitShards(sources, beat.to);
    state.hasStarted = true;
    if (beat.future !== undefined) state.future = Math.min(state.future ?? Infinity, beat.future);
    const isLive = sources.some(({ time }) => time.highest > beat.to - HOUR);
    source.time.hear(shard, beat, state.watermark, isLive);
  }

  #awaitShards(sources: readonly TimedSource[], clock: number): void {
    for (const { time, shards } of sources)
      time.setShards(
        shards.map(({ shard }) => shard),
        clock,
      );
  }

  #moveTo(sources: readonly TimedSource[], clock: number): void {
    const state = this.#state;
    // An upgraded job has a watermark before it has heard anything.
    if (state.hasStarted || state.watermark > START) this.#awaitShards(sources, clock);
    for (const { time } of sources) time.reach(clock);
    for (const saved of Object.values(state.upstreams)) reachUpstream(saved, clock);
    // Tables have no event time to wait for. Their watermark says how far changes have been taken.
    state.watermark =
      sources.length === 0 ? clock : watermarkAt(this.#withUpstreams(sources, clock), state, clock);
    state.clock = clock;
  }
}
