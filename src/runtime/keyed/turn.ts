import { visibleKey } from '../../job/key.js';
import { messageOf } from '../../support/show.js';
import { END } from '../../operators/event.js';
import type { KeyState } from '../../operators/key-state.js';
import type { KeyedOperator, KeyScope } from '../../operators/keyed-operator.js';
import type { SetTimer } from '../../operators/timers.js';
import type { Cell } from '../../state/keyed/cell.js';
import type { Incoming } from '../incoming.js';
import type { JobContext } from '../layout.js';
import type { Outgoing } from '../outlet.js';
import type { CallOutput } from '../results.js';
import type { Moment } from '../services.js';
import { eventRejection, idOf, lateRecord, rejection } from '../side-records.js';
import { Runaway, RUNAWAY_TIMERS, SET_BY_TIMER } from './runaway.js';

/** A commit is made once this much output, or this many calls, have built up. */
const OUTPUT_CHARACTERS = 4_000_000;
const CALLS = 50_000;

/** Runs the operator on one key, and gathers its output for the next commit. */
export class Turn {
  output: Outgoing[] = [];
  /** The first timer that fired since the last commit. */
  firstTimer: SetTimer | undefined;
  duplicates = 0;
  #characters = 0;
  #calls = 0;
  readonly #runaway = new Runaway();

  constructor(
    private readonly context: JobContext,
    private readonly operator: KeyedOperator,
    private readonly broadcast: KeyState | undefined,
    public cell: Cell,
  ) {}

  get isFull(): boolean {
    return this.#characters >= OUTPUT_CHARACTERS || this.#calls >= CALLS;
  }

  continueWith(committed: Cell): void {
    this.cell = committed;
    this.output = [];
    this.firstTimer = undefined;
    this.duplicates = this.#characters = this.#calls = 0;
  }

  /** Fires the timers that are due, in order. Returns false if it filled up first. */
  advance({ watermark, now }: Moment): boolean {
    const { cell } = this;
    cell.watermark = Math.max(cell.watermark, watermark);
    const hasEnded = cell.watermark === END;
    while (!this.isFull) {
      const event = cell.timers.firstBy('event', cell.watermark);
      const processing = cell.timers.firstBy('processing', hasEnded ? END : now);
      const timer = event && (!processing || event.time <= processing.time) ? event : processing;
      if (!timer) return true;
      this.#fire(timer, now, hasEnded);
    }
    return false;
  }

  apply(event: Incoming, now: number): void {
    const { operator, cell } = this;
    this.#runaway.sawEvent();
    event.watermark = event.watermarkGiven(cell.watermark);
    cell.state.time = operator.expiry === 'event' ? cell.watermark : now;
    const seen = `seen/${event.side}/${event.ref}`;
    if (event.hasId && cell.state.get(seen) !== undefined) return void this.duplicates++;
    const id = `${event.time}:${event.delivery.nameOf(event.delivery.sequence, event.index)}`;
    try {
      this.#call(id, now, (scope) => {
        operator.onEvent(event, scope);
        if (event.hasId) cell.state.set(seen, '', operator.repeatsEnd(event, scope));
      });
    } catch (error) {
      const reason = `${event.side === 'left' ? 'onLeft' : 'onRight'} failed: ${messageOf(error)}`;
      this.#keep(eventRejection(event, { id: `${id}.failed`, stage: 'process', reason }));
    }
  }

  #fire(timer: SetTimer, now: number, hasEnded: boolean): void {
    const { operator, cell, context } = this;
    const { kind, time } = timer;
    this.firstTimer ??= timer;
    cell.state.atomically(() => cell.timers.delete(kind, time));
    if (hasEnded && this.#runaway.isEndless(timer, now)) {
      return context.services.telemetry.warn(
        `Timers kept setting timers after the input ended, and were stopped after ${RUNAWAY_TIMERS} for each key`,
      );
    }

    // A replay's clock jumps, so a processing-time timer sees the time at which it would have fired.
    const firedAt = kind === 'processing' && context.services.replay ? time : now;
    cell.state.time = operator.expiry === 'event' ? time - 1 : firedAt;
    const id = idOf(`${timer.cause}/${kind}/${time}`);
    try {
      if (this.#runaway.isStuck(timer)) {
        throw new RangeError(`${RUNAWAY_TIMERS} timers in a row set one that was no later than themselves`);
      }
      this.#call(id, firedAt, (scope) => operator.onTimer(timer, scope), SET_BY_TIMER);
    } catch (error) {
      const about = { source: context.job.left.name, key: visibleKey(cell.key), time };
      const reason = `onTimer failed: ${messageOf(error)}`;
      this.#keep(rejection({ id, ...about, stage: 'timer', reason }));
    }
  }

  /** If `work` throws, it leaves no state, timers or output behind. */
  #call(id: string, now: number, work: (scope: KeyScope) => void, mark = ''): void {
    const { results } = this.context;
    const { key, state, timers, watermark } = this.cell;
    const made: Outgoing[] = [];
    let emitted: CallOutput | undefined;
    this.#calls++;
    state.atomically(() =>
      work({
        key,
        state,
        timers,
        watermark,
        now,
        broadcast: this.broadcast,
        cause: mark + id,
        match: (match) => results.ofMatch(match, key, (outgoing) => made.push(outgoing)),
        late: (event) => made.push(lateRecord(event as Incoming)),
        emit: (time, value, to) => (emitted ??= results.forCall(id, visibleKey(key))).emit(time, value, to),
      }),
    );
    for (const outgoing of emitted?.records ?? made) this.#keep(outgoing);
  }

  #keep(outgoing: Outgoing): void {
    this.output.push(outgoing);
    this.#characters += outgoing.json.length;
  }
}
