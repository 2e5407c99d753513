// Runs one keyed step on its queue: events as they come, and timers as ticks make them due.
import { visibleKey } from '../../job/key.js';
import { END, type Event, hashedId, idOf, keyedEvent, NEVER, START } from '../../operators/event.js';
import { isCounted, type Step } from '../../operators/job-graph.js';
import type { KeyScope, Match } from '../../operators/operator.js';
import { deleteTimer, firstTimer, type SetTimer, setTimer } from '../../operators/timers.js';
import { FailedCall } from '../../operators/user-code.js';
import type { KeyEntries } from '../../state/key-entries.js';
import { KILLED } from '../attempts.js';
import { chunkOf, type Flow } from '../flow.js';
import type { Tick } from '../time/timekeeper.js';
import type { StepOutput } from '../step-output.js';
import { advance, tickAfter } from '../step-time.js';
import { noteImported, wasApplied } from '../upgrade/handover.js';
import { heldAt, noteHold } from './holds.js';
import { isRepeat, remember, toldFromForgotten } from './repeats.js';
import type { StepState } from './step-state.js';

/** Events whose keys are fetched together. */
const EVENTS_AT_ONCE = 2000;
/** With nothing to fetch, as many as stay in the processor's cache. */
const EVENTS_IN_CACHE = 200;
const FEWEST_AT_ONCE = 8;
const WORK_PER_CHECK = 32;

/** How many of a timer's matches have been emitted, when its firing was cut short. */
const FIRED_MATCHES = 'fired';
/** For an imported key: the watermark up to which its results have been sent. */
const SENT_THROUGH = 'sentThrough';

const killed = (event: Event) =>
  new FailedCall({ id: `${idOf(event)}.failed`, stage: 'process', reason: `it failed: ${KILLED}` });

export interface KeyedLimits {
  /** Whether the step has made as much output as one commit should carry. */
  isFull(): boolean;
  isShortOfMemory(): boolean;
  /** About how much state to read at a time. */
  readonly loadBytes: number;
  /** The watermark that a key had reached in the group that it came from. */
  floorOf(key: string): number;
  readonly hasPeers: boolean;
}

export class KeyedRun {
  readonly #output: StepOutput;
  /** Something is always done, so that the smallest limits still lead to an end. */
  #work = 0;
  /** The keys whose `onSettle` is to be called. */
  readonly #unsettled = new Set<KeyEntries>();
  readonly #mayFold: boolean;

  constructor(
    private readonly flow: Flow,
    private readonly step: Step,
    private readonly own: StepState,
    private readonly limits: KeyedLimits,
  ) {
    this.#output = flow.outputOf(step);
    this.#mayFold = flow.context.graph.mayFold(step);
  }

  /** Leaves in the queue what it has no time or room for. */
  async run(): Promise<void> {
    const queue = this.flow.sorted(this.step);
    queue.splice(0, await this.#runQueue(queue));
    this.#settle();
  }

  async #runQueue(queue: ReturnType<Flow['sorted']>): Promise<number> {
    const { logic, progress } = this.own;
    let size = progress.hasLargeCells ? FEWEST_AT_ONCE : EVENTS_AT_ONCE;
    let at = 0;
    while (at < queue.length && !(at > 0 && this.limits.isShortOfMemory())) {
      const mayRead = logic.fetch || this.own.mayHaveCells;
      const { chunk, events, ports } = chunkOf(queue, at, mayRead ? size : EVENTS_IN_CACHE);
      const bytesBefore = this.own.keys.bytes;
      const keys = events.map((event, index) => this.#keyOf(event, ports[index]!));
      if (logic.sharedKey !== undefined) keys.push(logic.sharedKey);
      const [fetched] = await Promise.all([
        events.length > 0 ? logic.fetch?.(events, this.flow.outsideOf(this.step)) : undefined,
        this.own.load(keys),
      ]);
      const fits = (this.limits.loadBytes * chunk.length) / Math.max(1, this.own.keys.bytes - bytesBefore);
      if (progress.hasLargeCells)
        size = Math.max(FEWEST_AT_ONCE, Math.min(EVENTS_AT_ONCE, 4 * size, Math.floor(fits)));
      let next = 0;
      for (const { event, tick, port, order } of chunk) {
        this.#output.order = order;
        const isDone = tick
          ? await this.#onTick(tick, port, order)
          : await this.#onEvent(event, port, fetched?.[next++]);
        if (!isDone) return at;
        at++;
      }
    }
    return at;
  }

  #keyOf(event: Event, port: number): string {
    return this.step.operator.ports[port]!.takes === 'rules' ? this.own.logic.sharedKey! : event.key;
  }

  #mustStop(): boolean {
    if (this.#work++ === 0) return false;
    const { guard, mustStop } = this.flow.options;
    return this.limits.isFull() || ((!!guard || this.#work % WORK_PER_CHECK === 0) && mustStop());
  }

  async #onTick(tick: Tick, port: number, order: number): Promise<boolean> {
    const { own, flow, step } = this;
    const { progress, logic } = own;
    advance(step, progress, port, tick, this.limits.hasPeers);
    for (let due; (due = own.due());) {
      const isShort = !due.state && this.#work > 0 && this.limits.isShortOfMemory();
      if (isShort || this.#mustStop()) return false;
      if (!due.state) await own.readPage(due.kind);
      else if (
        !(await this.#fire(due.state, firstTimer(due.state, due.kind)!, progress.watermark, progress.now))
      )
        return false;
    }
    // The tick that starts a table's clock must follow all of its backlog.
    if (progress.sent === START) this.#settle();
    const held = progress.holds ? heldAt(progress, own.next('processing')?.time) : NEVER;
    progress.sent = Math.max(progress.sent, Math.min(progress.watermark - logic.resultDelay, held));
    // The end of the input is the end for every step.
    if (progress.watermark === END) progress.sent = progress.watermark;
    flow.forwardTick(step, tickAfter(step, progress, this.limits.hasPeers), order);
    return true;
  }

  async #onEvent(arrived: Event, port: number, fetched: unknown): Promise<boolean> {
    if (this.#mustStop()) return false;
    const { own, flow, step } = this;
    const { progress, logic, keys } = own;
    const { imported, origin } = arrived;
    const state = keys.open(this.#keyOf(arrived, port));
    const watermark = imported?.watermark ?? Math.max(progress.watermark, this.limits.floorOf(arrived.key));
    const now = (progress.now = Math.max(
      progress.now,
      origin && arrived.id === undefined && origin.arrival > 0 ? origin.arrival : START,
    ));
    if (imported) {
      state.set(SENT_THROUGH, String(imported.firedThrough), imported.firedThrough + 1);
      progress.importedThrough = Math.max(progress.importedThrough ?? START, imported.firedThrough);
    }
    const hasDue = state.due('event') <= watermark || state.due('processing') <= own.reached('processing');
    if (hasDue && !logic.neededAt && !(await this.#catchUp(state, watermark, now))) return false;

    const { side, takes } = step.operator.ports[port]!;
    let event = keyedEvent(arrived, side, watermark);
    keys.time = logic.expiry === 'event' ? watermark : now;
    state.usedAt = keys.now;
    const { upgrade } = flow.context;
    if (upgrade?.step === step.id && wasApplied(event, state, upgrade)) return true;
    // A row remembers its own repeats.
    const mayRepeat = event.mayRepeat && takes !== 'rows' && takes !== 'rules';
    if (mayRepeat && !imported && isRepeat(event, state)) return (this.#output.count('Duplicates'), true);
    const first = event;
    if (mayRepeat && logic.expiry === 'processing') event = toldFromForgotten(event, progress, now);
    if (isCounted(step, port)) this.#output.counts.in++;
    const call = flow.options.guard && `${step.id} ${port} ${first.ref}`;
    this.#output.isMuted = imported?.isConfirmed ?? false;
    try {
      if (call && !(await flow.options.guard!.allows(call))) throw killed(event);
      const matches = logic.onEvent(event, this.#scopeOf(state, watermark, now), port, fetched);
      for (const match of matches ?? []) {
        if (!call) this.#emit(match);
        else if (!(await this.#emitGuarded(match))) throw killed(event);
      }
      if (takes === 'rows') own.rowChanges.push(event);
      if (mayRepeat) remember(first, state, logic.repeatsEnd(first, now));
      if (imported) noteImported(event, state);
    } catch (error) {
      if (!(error instanceof FailedCall)) throw error;
      this.#output.rejectAt(error.rejection, first, port, !flow.context.graph.hasOneStep);
    } finally {
      this.#output.isMuted = false;
    }
    if (!this.#mayFold) this.#settle();
    keys.listTimers(state);
    if (logic.holdsFor && state.due('processing') !== NEVER) noteHold(progress, logic.holdsFor);
    return true;
  }

  #settle(): void {
    const { logic, progress } = this.own;
    for (const state of this.#unsettled)
      logic.onSettle!(this.#scopeOf(state, progress.watermark, progress.now));
    this.#unsettled.clear();
  }

  /** A key's timers that are due fire before its next event. */
  async #catchUp(state: KeyEntries, watermark: number, now: number): Promise<boolean> {
    for (;;) {
      const [event, processing] = [state.due('event'), state.due('processing')];
      const isProcessingDue = processing <= this.own.reached('processing');
      const kind =
        event <= watermark && !(isProcessingDue && processing < event)
          ? 'event'
          : isProcessingDue && 'processing';
      if (!kind) return true;
      if (!(await this.#fire(state, firstTimer(state, kind)!, watermark, now)) || this.#mustStop())
        return false;
    }
  }

  /** False if it was cut short. The timer is then still set. */
  async #fire(state: KeyEntries, timer: SetTimer, watermark: number, now: number): Promise<boolean> {
    const { logic, keys, progress } = this.own;
    const { guard } = this.flow.options;
    const { kind, time, cause } = timer;
    keys.time = logic.expiry === 'event' ? time - 1 : kind === 'processing' ? time : now;
    state.usedAt = keys.now;
    const emitted = Number(state.get(FIRED_MATCHES) ?? 0);
    deleteTimer(state, kind, time);
    if (emitted > 0) state.delete(FIRED_MATCHES);
    this.#output.isMuted =
      time <= (progress.importedThrough ?? START) && time <= Number(state.get(SENT_THROUGH));
    const call = guard && hashedId(`${this.step.id} ${state.key} ${kind} ${time}`);
    let isDone = true;
    let isKilled = call !== undefined && !(await guard!.allows(call));
    if (!isKilled) {
      let count = 0;
      for (const match of logic.onTimer(timer, this.#scopeOf(state, watermark, now)) ?? []) {
        if (count++ < emitted) continue;
        if (count > emitted + 1 && this.#mustStop()) {
          setTimer(state, kind, time, cause);
          state.set(FIRED_MATCHES, String(count - 1));
          isDone = false;
          break;
        }
        if (!call) this.#emit(match);
        else if ((isKilled = !(await this.#emitGuarded(match)))) break;
      }
    }
    if (isKilled) {
      this.#output.reject({
        id: call!,
        stage: 'timer',
        reason: `it failed: ${KILLED}`,
        key: visibleKey(state.key),
        time,
      });
    }
    this.#output.isMuted = false;
    keys.listTimers(state);
    return isDone;
  }

  #emit(match: Match, failure?: Error): void {
    if (!this.#output.isMuted) this.step.operator.matching!.emit(match, this.#output, failure);
  }

  /** Returns whether the next match may be looked for, which runs the user's `where`. */
  async #emitGuarded(match: Match): Promise<boolean> {
    const { guard } = this.flow.options;
    const call = `${this.step.id} ${match.id}`;
    this.#emit(match, (await guard!.allows(call)) ? undefined : new Error(KILLED));
    return guard!.allows(`after ${call}`);
  }

  #scopeOf(state: KeyEntries, watermark: number, now: number): KeyScope {
    const { logic, keys, progress } = this.own;
    const sharedState = logic.sharedKey === undefined ? undefined : keys.states.get(logic.sharedKey);
    const settleLater = () => void this.#unsettled.add(state);
    return {
      key: state.key,
      state,
      sharedState,
      watermark,
      sent: progress.sent,
      now,
      output: this.#output,
      settleLater,
    };
  }
}
