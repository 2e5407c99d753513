import { stringifyJson } from '../formats/json.js';
import { serialize } from '../formats/payload.js';
import { visibleKey } from '../job/key.js';
import type { Side } from '../job/plan.js';
import { type Event, type KeyedEvent, nameOf, refOf } from '../operators/event.js';
import type { Step } from '../operators/job-graph.js';
import type { Output, Rejection } from '../operators/operator.js';
import { checkSize, type Outgoing, resultRecord } from '../operators/outgoing.js';
import { refusePromise } from '../operators/user-code.js';
import type { JobContext } from './context.js';
import type { Counter, StepCounts } from './services.js';
import { lateRecord, placeOf, positionOf, rejection } from './side-records.js';

/** The part of a flow that a step's products go to. */
interface Downstream {
  readonly context: JobContext;
  forward(step: Step, event: Event, order: number): void;
  aside(record: Outgoing): void;
  count(counter: Counter, by: number): void;
}

/** Where one step's products go during one pass. */
export class StepOutput implements Output {
  readonly step: string;
  readonly sources: readonly string[];
  readonly changedRows = new Map<string, Event>();
  readonly counts: StepCounts = { in: 0, out: 0, unmatched: 0 };
  /** Of all that it has emitted. */
  characters = 0;
  /** The place in the order of work of what is being handled. What comes of it has the same. */
  order = 0;
  /** Set while the step goes over work whose results format 1 has sent. */
  isMuted = false;
  readonly isLast: boolean;
  /** Tells this step's late and rejected records from another's for the same event. */
  readonly #suffix: string;

  constructor(
    private readonly flow: Downstream,
    private readonly own: Step,
  ) {
    const { graph } = flow.context;
    this.step = own.id;
    this.sources = own.inputs.map(({ sources }) => sources[0]!.name);
    this.isLast = own.consumers[0]?.step === graph.output;
    this.#suffix = graph.hasOneStep ? '' : `/${own.id}`;
  }

  payloadOf(value: unknown): string {
    refusePromise("the job's function", value);
    return this.isLast ? stringifyJson(value) : serialize(value);
  }

  eventOf(id: string, key: string, time: number, value: unknown): Event {
    const payload = this.payloadOf(value);
    if (!this.isLast) return { id, ref: refOf(id), key, time, payload };
    // Checked here as well as at the end, so that a result that is too large fails the call that made it.
    const { resultBytes } = this.flow.context.sender;
    if ((payload.length + key.length + id.length + 100) * 24 > resultBytes) {
      checkSize(resultRecord(id, visibleKey(key), time, payload), resultBytes);
    }
    return { id, ref: '', key, time, payload };
  }

  emit(event: Event): void {
    if (this.isMuted) return;
    this.counts.out++;
    this.characters += event.payload.length;
    this.flow.forward(this.own, event, this.order);
  }

  aside(record: Outgoing): void {
    if (this.isMuted) return;
    this.characters += record.json.length;
    this.flow.aside(record);
  }

  late(event: KeyedEvent): void {
    const { origin, side } = event;
    const id = origin && event.id === undefined ? placeOf(origin) : nameOf(event);
    this.aside(lateRecord(id + this.#suffix, origin?.source ?? this.#sourceOf(side), event));
  }

  reject(record: Rejection, event?: Event, side: Side = 'left'): void {
    const origin = event?.origin;
    const about = event && {
      key: visibleKey(event.key),
      time: event.time,
      ...(origin && positionOf(origin)),
    };
    const source = origin?.source ?? this.#sourceOf(side);
    const original = event && (origin?.original?.() ?? Buffer.from(event.payload));
    this.aside(
      rejection({ ...about, ...record, id: record.id + this.#suffix, source, step: this.step }, original),
    );
  }

  /** Rejects an event that the step failed on. With `keepsEvent`, `redrive` gives it to this step again. */
  rejectAt(record: Rejection, event: Event, input: number, keepsEvent = true): void {
    const { key, time, ref, payload, id, change } = event;
    // A table's changes must keep their order, so one cannot be given again later.
    const failed =
      keepsEvent && !this.own.operator.isTimeless
        ? { input, key, time, ref, payload, id, change }
        : undefined;
    this.reject({ ...record, event: failed }, event, this.own.operator.ports[input]!.side);
  }

  count(counter: 'Duplicates' | 'Unmatched', by = 1): void {
    if (this.isMuted || by === 0) return;
    if (counter === 'Unmatched') this.counts.unmatched += by;
    this.flow.count(counter, by);
  }

  warn(message: string): void {
    this.flow.context.warnOnce(message);
  }

  #sourceOf(side: Side): string {
    return this.sources[side === 'left' ? 0 : 1] ?? this.sources[0]!;
  }
}
