// One pass of events through the job's graph. Each step has a queue, and the steps run one after another,
// each on its whole queue, so that what a step must fetch can be fetched in bulk. Ticks carry time down the
// same queues, in order with the events.
import { stringifyJson } from '../formats/json.js';
import { deserialize, isPlainJson } from '../formats/payload.js';
import { privateKey, visibleKey } from '../job/key.js';
import { type Event, idOf, nameOf } from '../operators/event.js';
import {
  type Edge,
  holdsWatermark,
  isCounted,
  portOf,
  type Step,
  takesChanges,
} from '../operators/job-graph.js';
import type { Outside } from '../operators/operator.js';
import { type Outgoing, resultRecord, withVersion } from '../operators/outgoing.js';
import type { StepProgress } from '../state/commits.js';
import type { Message } from '../state/messages.js';
import { messageOf } from '../support/show.js';
import { type Guard, KILLED } from './attempts.js';
import type { JobContext } from './context.js';
import type { Counter } from './services.js';
import { placeOf } from './side-records.js';
import { StepOutput } from './step-output.js';
import { advance, tickAfter } from './step-time.js';
import type { Tick } from './time/timekeeper.js';

export type Work = { readonly port: number; readonly order: number } & (
  { readonly event: Event; readonly tick?: undefined } | { readonly event?: undefined; readonly tick: Tick }
);

/** Its event is made only when its step gets to it, and so is gone before the collector has to copy it. */
export class StoredWork {
  readonly port: number;
  readonly tick = undefined;

  constructor(
    private readonly message: Message,
    readonly order: number,
  ) {
    this.port = message.port;
  }

  get event(): Event {
    return this.message.event;
  }
}

/** A stretch of a queue with its events made, and those events by themselves. */
export function chunkOf(queue: readonly Work[], at: number, size: number) {
  const chunk = queue
    .slice(at, at + size)
    .map(({ port, order, event, tick }) => ({ port, order, event, tick }) as Work);
  const events: Event[] = [];
  const ports: number[] = [];
  for (const { event, port } of chunk) {
    if (!event) continue;
    events.push(event);
    ports.push(port);
  }
  return { chunk, events, ports };
}

export interface FlowOptions {
  /** Whether steps should leave the rest of their queues. */
  mustStop(): boolean;
  readonly guard?: Guard;
  /** Returns true if it has taken an event or noted a tick that another group must see. */
  route?(edge: Edge, work: Work): boolean;
  /** Whether an event that reaches the end of the graph becomes a result at once. If not, it is queued there. */
  collects(event: Event): boolean;
  progressOf?(step: Step): StepProgress;
}

const FETCHED_AT_ONCE = 1000;

function resultOf(event: Event): Outgoing {
  const { payload, key, time, change } = event;
  const json = isPlainJson(payload) ? payload : stringifyJson(deserialize(payload));
  const record = resultRecord(idOf(event), visibleKey(key), time, json);
  return change?.version === undefined ? record : withVersion(record, change.version, change.deleted);
}

export class Flow {
  /** What is ready to be sent. */
  readonly outgoing: Outgoing[] = [];
  readonly #queues = new Map<Step, Work[]>();
  readonly #outputs = new Map<Step, StepOutput>();
  readonly #counts = new Map<Counter, number>();
  readonly #nullKeys = new Set<string>();
  readonly #asides = new Set<string>();

  constructor(
    readonly context: JobContext,
    readonly options: FlowOptions,
  ) {}

  queueOf(step: Step): Work[] {
    let queue = this.#queues.get(step);
    if (!queue) this.#queues.set(step, (queue = []));
    return queue;
  }

  outputOf(step: Step): StepOutput {
    let output = this.#outputs.get(step);
    if (!output) this.#outputs.set(step, (output = new StepOutput(this, step)));
    return output;
  }

  /** The queue in the order of work. The caller removes what it has done. */
  sorted(step: Step): Work[] {
    return this.queueOf(step).sort((a, b) => a.order - b.order || a.port - b.port);
  }

  forward(step: Step, event: Event, order: number): void {
    // The value may be changed by whoever gets it, so only one may.
    if (event.spareValue && step.consumers.length > 1) event = { ...event, spareValue: undefined };
    for (const edge of step.consumers) {
      this.context.services.telemetry.watch?.(event, step, edge);
      if (edge.step === this.context.graph.output && this.options.collects(event)) {
        this.#collectOne(event);
        continue;
      }
      const admitted = this.#admit(step, edge, event);
      if (admitted) this.#deliver(edge, { port: edge.port, order, event: admitted });
    }
  }

  forwardTick({ consumers }: Step, tick: Tick, order: number): void {
    for (const edge of consumers) {
      const work = { port: edge.port, order, tick };
      if (holdsWatermark(portOf(edge))) this.#deliver(edge, work);
      // Rows hold no step's time, but other groups must hear how far they have got.
      else this.options.route?.(edge, work);
    }
  }

  /** A source that is joined with itself reports each of its records from both sides. */
  aside(record: Outgoing): void {
    const name = `${record.to} ${record.id}`;
    if (this.#asides.has(name)) return;
    this.#asides.add(name);
    this.outgoing.push(record);
  }

  count(counter: Counter, by: number): void {
    this.#counts.set(counter, (this.#counts.get(counter) ?? 0) + by);
  }

  /** Call once the work has been committed, so that a failed attempt counts for nothing. */
  report(): void {
    const { telemetry } = this.context.services;
    this.count('NullKeys', this.#nullKeys.size);
    for (const [counter, total] of this.#counts) telemetry.count(counter, total);
    for (const [{ id }, { counts }] of this.#outputs) telemetry.countStep?.(id, counts);
  }

  outsideOf(step: Step): Outside {
    const { context, options } = this;
    return {
      get rows() {
        return context.rowsOf(step);
      },
      clock: context.services.clock,
      mustStop: options.mustStop,
    };
  }

  /** Runs a step that keeps no state, until its queue is empty or `isFull`. */
  async runPlain(step: Step, isFull = () => false): Promise<void> {
    const { guard, mustStop } = this.options;
    const logic = step.operator.plain!;
    const output = this.outputOf(step);
    const queue = this.sorted(step);
    let at = 0;
    while (at < queue.length && !(at > 0 && (isFull() || (logic.callsOut && mustStop())))) {
      const { chunk, events, ports } = chunkOf(queue, at, guard ? 1 : FETCHED_AT_ONCE);
      const isAllowed = !guard || !events[0] || (await guard.allows(`${step.id} ${events[0].ref}`));
      const fetched =
        isAllowed && events[0] ? await logic.fetch?.(events, ports, this.outsideOf(step)) : undefined;
      let next = 0;
      for (const { event, tick, port, order } of chunk) {
        if (event && next === fetched?.length) break;
        at++;
        output.order = order;
        if (tick) this.#passTick(step, port, tick, order);
        else this.#runOne(step, output, port, event, fetched?.[next++], isAllowed);
        if (!logic.callsOut && isFull()) break;
      }
    }
    queue.splice(0, at);
  }

  /** Takes what is queued at the end of the graph. */
  collect(): void {
    const { output: step } = this.context.graph;
    for (const { event, tick, port } of this.queueOf(step).splice(0)) {
      if (tick) this.#passTick(step, port, tick, 0);
      else this.#collectOne(event);
    }
  }

  #collectOne(event: Event): void {
    const { graph, sender } = this.context;
    if (event.change?.isOldKey) return;
    if (event.change?.isFeedDelete) return this.count('SkippedDeletes', 1);
    try {
      this.outgoing.push(sender.checked(resultOf(event)));
    } catch (error) {
      const isRow = event.change?.version !== undefined;
      const record = { id: idOf(event), stage: 'step', reason: messageOf(error) } as const;
      this.outputOf(graph.output).rejectAt(record, event, 0, !isRow);
      // Or the view would keep the row as it was.
      if (isRow)
        this.outgoing.push(
          resultOf({ ...event, payload: 'null', change: { ...event.change, deleted: true } }),
        );
    }
  }

  #runOne(
    step: Step,
    output: StepOutput,
    port: number,
    event: Event,
    fetched: unknown,
    isAllowed: boolean,
  ): void {
    const { plain, matching, name } = step.operator;
    if (isCounted(step, port)) output.counts.in++;
    try {
      if (!isAllowed) throw new Error(KILLED);
      const match = plain!.onEvent(event, port, output, fetched);
      if (match) matching!.emit(match, output);
    } catch (error) {
      output.rejectAt(
        { id: idOf(event), stage: 'step', reason: `${name} failed: ${messageOf(error)}` },
        event,
        port,
      );
    }
  }

  #passTick(step: Step, port: number, tick: Tick, order: number): void {
    const progress = this.options.progressOf!(step);
    advance(step, progress, port, tick, false);
    progress.sent = progress.watermark;
    this.forwardTick(step, tickAfter(step, progress, false), order);
  }

  #deliver(edge: Edge, work: Work): void {
    if (!this.options.route?.(edge, work)) this.queueOf(edge.step).push(work);
  }

  /** The event as the port takes it, if it does. */
  #admit(from: Step, edge: Edge, event: Event): Event | undefined {
    const port = portOf(edge);
    if (port.takes === 'passing') return event;
    const { change, key, origin } = event;
    if (change?.isOldKey && !takesChanges(port)) return undefined;
    if (change?.isFeedDelete && port.takes === 'events') return void this.count('SkippedDeletes', 1);
    if (visibleKey(key) === null) {
      this.#nullKeys.add(event.ref);
      if (port.nullKeys === 'keep') event = { ...event, key: privateKey(`${port.side}/${event.ref}`) };
      else if (port.nullKeys === 'drop') return undefined;
      else {
        const reason = `the key is null, undefined or empty, so ${edge.step.operator.name}() has no state to run the event with`;
        const id = origin && event.id === undefined ? placeOf(origin) : nameOf(event);
        return void this.outputOf(edge.step).rejectAt(
          { id, stage: 'process', reason },
          event,
          edge.port,
          false,
        );
      }
    }
    if (takesChanges(port)) {
      // A step's results replace each other by time, and then in the order in which they come.
      return change ? event : { ...event, change: { deleted: false, shard: from.id, arrival: 0 } };
    }
    return change && !(change.deleted && port.takes === 'records') ? { ...event, change: undefined } : event;
  }
}
