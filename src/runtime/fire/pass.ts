// One pass of a group: take what is new, run every step on it in memory, and make one conditional write.
import { formatDuration, HOUR, SECOND } from '../../job/duration.js';
import { visibleKey } from '../../job/key.js';
import { idOf, START } from '../../operators/event.js';
import type { Step } from '../../operators/job-graph.js';
import { CommitLog, groupName, type Notice, packOutput } from '../../state/commits.js';
import { packByGroup } from '../../state/entry-body.js';
import { TTL_MARGIN } from '../../state/item.js';
import { KeyRecords } from '../../state/key-records.js';
import { Superseded } from '../../state/lease.js';
import { type Message, packMessages } from '../../state/messages.js';
import { compress, pack } from '../../state/packing.js';
import type { Guard } from '../attempts.js';
import type { JobContext } from '../context.js';
import type { Deadline } from '../deadline.js';
import { Flow, StoredWork, type Work } from '../flow.js';
import { rejection } from '../side-records.js';
import type { Tick, Timekeeper } from '../time/timekeeper.js';
import { packBacklog } from './backlog.js';
import { crossingEdges, Exchange } from './exchange.js';
import type { GroupState } from './group-state.js';
import { dropOvertaken, floorOf, lowestFloor } from './inherit.js';
import type { Intake } from './intake.js';
import { KeyedRun } from './keyed-run.js';
import type { StepState } from './step-state.js';
import type { WriteBehind } from './write-behind.js';

/** What one step may give in a pass. The rest waits until that has been sent, or taken by the next step. */
export const STEP_EVENTS = 50_000;
const STEP_CHARACTERS = 16_000_000;
/** Well inside the lease. */
const PASS_TIME = 10 * SECOND;
/** How far a pass may take memory beyond what is allowed, before keys have been evicted. */
const OVERDRAFT = 1.25;

/** An entry is for a step that this code lacks, so a deploy has replaced it. */
export class Outdated extends Error {}

/** A group as a warm function holds it. */
export interface OpenGroup {
  readonly state: GroupState;
  readonly timekeeper: Timekeeper;
  readonly intake: Intake;
  readonly writeBehind: WriteBehind;
}

export interface PassOptions {
  readonly deadline: Deadline;
  /** When the invocation began. */
  readonly startedAt: number;
  /** For keyed state. */
  readonly budget: number;
  /** It takes nothing new, and makes the group's last commit once it has nothing left to do. */
  readonly isSealing: boolean;
  readonly guard?: Guard;
}

export class Pass {
  /** Whether there is more that could be done now. */
  hasMore = false;
  /** Whether it left events because rows that they may need have yet to be taken, here or in another group. */
  awaitsRows = false;
  /** Whether more had come than a pass takes. */
  wasFull = false;
  readonly #flow: Flow;
  readonly #exchange: Exchange;
  readonly #steps: Map<Step, StepState>;

  constructor(
    private readonly context: JobContext,
    private readonly group: OpenGroup,
    private readonly options: PassOptions,
  ) {
    const { clock } = context.services;
    const { state } = group;
    const endsAt = clock.now() + PASS_TIME;
    this.#exchange = new Exchange(context, state.place, state.head);
    this.#steps = state.stepStates();
    this.#flow = new Flow(context, {
      mustStop: () => clock.now() > endsAt || options.deadline.isNear(),
      guard: options.guard,
      route: this.#exchange.route,
      collects: () => true,
      progressOf: state.progressOf,
    });
  }

  get sentToPeers(): boolean {
    return this.#exchange.outgoing.length > 0;
  }

  /** Changes only what is in memory. */
  async run(): Promise<void> {
    const { state, writeBehind } = this.group;
    const { budget, isSealing } = this.options;
    const { graph } = this.context;
    const flow = this.#flow;
    this.context.expireRows();
    const backlogged = new Set(state.backlog.map(({ step }) => step));
    const isShortOfMemory = () => state.bytes > budget * OVERDRAFT;
    for (const { step, work } of state.backlog) this.#enqueue(step, work);
    if (backlogged.size > 0 || (isShortOfMemory() && writeBehind.hasMore)) this.hasMore = true;
    else if (!isSealing) await this.#takeInput();

    for (const step of graph.steps) {
      if (flow.queueOf(step).length === 0 || step.consumers.some((edge) => backlogged.has(edge.step.id)))
        continue;
      const output = flow.outputOf(step);
      const isFull = () => output.counts.out >= STEP_EVENTS || output.characters >= STEP_CHARACTERS;
      const own = this.#steps.get(step);
      if (step === graph.output) flow.collect();
      else if (!own) await flow.runPlain(step, isFull);
      else {
        const { hasPeers } = this.#exchange;
        const floor = (key: string) => floorOf(state.head, step.id, key);
        await new KeyedRun(flow, step, own, {
          isFull,
          isShortOfMemory,
          hasPeers,
          loadBytes: budget / 8,
          floorOf: floor,
        }).run();
      }
    }
    state.backlog = graph.steps.flatMap((step) =>
      flow.queueOf(step).map((work) => ({ step: step.id, work })),
    );
    if (state.backlog.length > 0) this.hasMore = true;
    else dropOvertaken(state.head);
  }

  /** Commits, unless nothing has changed. Returns what may be done once the output has been sent. */
  async commit(): Promise<() => Promise<void>> {
    const { state, timekeeper, writeBehind } = this.group;
    const { head, place } = state;
    const steps = [...this.#steps.values()];
    await this.#checkTtls(steps);
    const writeOut = writeBehind.plan(steps, this.options.budget);
    this.hasMore ||= writeBehind.hasMore;
    const isFinal = this.options.isSealing && !this.hasMore && !writeOut;

    const changes = new KeyRecords();
    for (const own of steps) {
      // What has come and gone within the pass need not be stored.
      for (const entries of own.keys.unlogged) if (entries.unlogged === 'all') own.prune(entries);
      changes.addChanges(own.id, own.keys);
    }
    const output = [...steps.flatMap(({ unsent }) => unsent), ...this.#flow.outgoing];
    const rows = this.#rowChanges();
    const { outgoing } = this.#exchange;
    head.time = timekeeper.save();
    head.charactersSince += changes.characters + output.reduce((sum, { json }) => sum + json.length, 0);
    const text = JSON.stringify(head);
    const sections = {
      changes: changes.pack(),
      backlog: packBacklog(state.backlog),
      rows: packMessages(rows),
      output: packOutput(output),
      exchange: packByGroup(outgoing, outgoing.length > 0 ? place.groups : 0),
    };
    if (
      text !== state.committedHead ||
      this.hasMore ||
      isFinal ||
      writeOut ||
      Object.values(sections).some(({ length }) => length > 0)
    ) {
      const clock = outgoing.length > 0 ? head.time.clock : undefined;
      const notice = pack({ marks: head.marks, clock, isFinal: isFinal || undefined } satisfies Notice);
      const log = new CommitLog(this.context.store, groupName(place.epoch, place.group));
      if (!(await log.append(state.position + 1, { ...sections, head: compress(text), notice }))) {
        this.context.services.telemetry.count('WriteConflicts', 1);
        throw new Superseded();
      }
      Object.assign(state, {
        position: state.position + 1,
        committedHead: text,
        isFinal,
        unsent: { rows, output, sent: 0 },
      });
    }
    this.#flow.report();
    return async () => {
      await writeOut?.(state.position);
      for (const cleanUp of steps.flatMap(({ cleanUps }) => cleanUps)) await cleanUp();
    };
  }

  async #takeInput(): Promise<void> {
    const flow = this.#flow;
    const exchange = this.#exchange;
    const { rowsThrough } = exchange;
    const [intake, received] = await Promise.all([this.group.intake.take(rowsThrough), exchange.take()]);
    const { taken, hasMore, awaitsRows = false } = intake;
    const { deferredUntil } = exchange;
    this.awaitsRows = awaitsRows || deferredUntil < Infinity;
    this.wasFull = intake.isCut;
    this.hasMore = hasMore || exchange.hasMore || deferredUntil <= this.group.timekeeper.save().clock;
    for (const { step, port, event } of received) this.#enqueue(step, { port, order: -2, event });
    for (const edge of exchange.hasPeers || received.length > 0 ? crossingEdges(this.context) : []) {
      flow.queueOf(edge.step).push({ port: edge.port, order: -1, tick: exchange.remoteTick(edge) });
    }
    const sources = this.context.graph.sourceSteps();
    const dated = (tick: Tick) => (rowsThrough < Infinity ? { ...tick, arrived: tick.now } : tick);
    taken.forEach((item, order) => {
      if (item.tick) for (const source of sources) flow.forwardTick(source, dated(item.tick), order);
      else
        this.#enqueue(
          item.message.step,
          new StoredWork(item.message, order),
          item.writtenAt,
          item.message.isShared,
        );
    });
  }

  #enqueue(id: string, work: Work, writtenAt = 0, isShared?: boolean): void {
    const step = this.context.graph.step(id);
    const port = step && work.port < step.inputs.length ? step.operator.ports[work.port] : undefined;
    if (port && (isShared ?? port.takes === 'rules') === (port.takes === 'rules'))
      return void this.#flow.queueOf(step!).push(work);
    if (writtenAt > this.options.startedAt) throw new Outdated();
    const { event } = work;
    // A table that the job no longer reads is of no use, but an event must not vanish.
    if (!event || event.change) return;
    const about = { source: event.origin?.source ?? id, key: visibleKey(event.key), time: event.time };
    const reason = `it was on its way to the step ${id}, which the job no longer has`;
    this.#flow.aside(
      rejection({ id: idOf(event), ...about, stage: 'step', reason }, Buffer.from(event.payload)),
    );
  }

  /** Lookups of one table all see its changes, and it is written once. */
  #rowChanges(): Message[] {
    const changes = new Map<string, Message>();
    for (const [{ rows }, { rowChanges }] of this.#steps) {
      for (const event of rowChanges) {
        const name = `${rows} ${event.time} ${event.ref}`;
        if (!changes.has(name))
          changes.set(name, {
            step: rows!,
            port: 0,
            event: { ...event, origin: undefined },
            at: 0,
            sequence: '',
          });
      }
    }
    return [...changes.values()];
  }

  /** A cell's TTL is by the wall clock, and its state expires by a time that can stall. */
  async #checkTtls(steps: readonly StepState[]): Promise<void> {
    const now = this.context.services.clock.now();
    for (const own of steps) {
      const { expiring } = own.progress;
      const settled = own.settled(undefined);
      // Merged groups start from the slowest, which may have had no time yet, and so no cell with a TTL.
      const floor = own.logic.expiry === 'event' ? lowestFloor(this.group.state.head, own.id) : START;
      const reached = settled > START ? settled : floor;
      if (reached === START) continue;
      const fallenBehind = expiring ? now - reached - expiring.lag : 0;
      if (!expiring || (reached < expiring.until && fallenBehind <= TTL_MARGIN)) continue;
      delete own.progress.expiring;
      if (reached >= expiring.until) continue;
      const hours = formatDuration(Math.floor(fallenBehind / HOUR) * HOUR);
      await this.context.onLost(
        `the time of ${own.id} fell ${hours} behind the clock, so TTL may have removed keys that are still needed`,
      );
    }
  }
}
