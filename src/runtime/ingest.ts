// Takes a shard's batch: decode, run the steps that keep no state, send what they give, and only then append
// the rest to the shard's inbox. That one write is the shard's progress.
import { MINUTE } from '../job/duration.js';
import { inputsOf } from '../job/graph.js';
import { eventSourcesOf, type Step } from '../operators/job-graph.js';
import { type EntryBody, packEntry } from '../state/entry-body.js';
import { Inbox, type InboxHead, shardName, shardNoteOf } from '../state/inbox.js';
import { Attempts } from './attempts.js';
import type { Compatibility } from './compatibility.js';
import type { JobContext } from './context.js';
import type { Deadline } from './deadline.js';
import { streamName } from './deployment.js';
import { Chunk, type ChunkOptions } from './ingest/chunk.js';
import { type Delivery, newDeliveries } from './ingest/deliveries.js';
import { appendDirect, sizeOf } from './ingest/front.js';
import type { InputRecord } from './services.js';
import type { TimeSource } from './time/timekeeper.js';
import { awaitUpgrade } from './upgrade/upgrade.js';
import type { Waker } from './waker.js';

/** Starts the id of each made-up shard through which rows are loaded. */
export const LOAD_SHARD = 'load-';

/** A batch that has waited this long, besides its window, may have been tried before. */
const OVERDUE = MINUTE;

/** Thrown when some of a batch is done: the records from `resumeAt` on must come again. */
export class PartlyIngested extends Error {
  constructor(
    readonly resumeAt: string,
    cause: unknown,
  ) {
    super(`Stopped at record ${resumeAt}`, { cause });
  }
}

interface Batch {
  readonly input: string;
  readonly shardId: string;
  readonly records: readonly InputRecord[];
  readonly deadline: Deadline;
}

function isSameStream(stream: string, arn: string): boolean {
  return stream.startsWith('arn:') ? stream === arn : stream === streamName(arn);
}

const takesEventsOf = (step: Step, input: string) => eventSourcesOf(step).some(({ name }) => name === input);

export class Ingest {
  constructor(
    private readonly context: JobContext,
    private readonly time: TimeSource,
    private readonly compatibility: Compatibility,
    private readonly waker: Waker,
  ) {}

  async run(records: readonly InputRecord[], deadline: Deadline): Promise<void> {
    if (records.length === 0) return;
    const { eventSourceARN, eventID, kinesis } = records[0]!;
    const { job, deployment } = this.context;
    const inputs = inputsOf(job)
      .map(({ name }) => name)
      .filter((name) => isSameStream(deployment.inputs[name]!.stream, eventSourceARN));
    if (inputs.length === 0) throw new Error(`${eventSourceARN} is not one of this job's input streams`);
    const shardId = eventID.slice(0, eventID.lastIndexOf(':'));
    const shards = inputs.map((input) => shardName(input, shardId));
    if (!(await awaitUpgrade(this.context, this.waker, shards, deadline))) {
      throw new PartlyIngested(
        kinesis.sequenceNumber,
        new Error('Out of time: the upgrade is still under way'),
      );
    }
    const isLoad = shardId.startsWith(LOAD_SHARD);
    const named = records[0]!.fromFile?.input;
    for (const input of named === undefined ? inputs : [named]) {
      const batch = { input, shardId, records, deadline };
      // Lambda keeps one position for the stream, so it may move only as far as every input has got.
      await (isLoad ? this.#load(batch) : this.#ingest(batch)).catch((error) => {
        const isAhead = error instanceof PartlyIngested && input !== (named ?? inputs.at(-1));
        throw isAhead ? new PartlyIngested(kinesis.sequenceNumber, error.cause) : error;
      });
    }
  }

  async #ingest(batch: Batch): Promise<void> {
    const { store, graph, services } = this.context;
    const shard = shardName(batch.input, batch.shardId);
    const inbox = new Inbox(store, shard);
    let head = await inbox.head();
    let deliveries = newDeliveries(batch.records, shard, head.last);
    const count = deliveries.length;
    if (count > 0) await this.#awaitRows(batch, deliveries);
    while (deliveries.length > 0) {
      try {
        if (deliveries.length < count && batch.deadline.isPastHalfway()) throw new Error('Out of time');
        const { chunk, body } = await this.#read(batch, head, deliveries);
        const [first, last] = [deliveries[0]!, deliveries[chunk.taken - 1]!];
        const header = {
          first: [first.sequence, first.at] as const,
          last: [last.sequence, last.at] as const,
          highest: chunk.beats.highest,
          ...sizeOf(body),
        };
        const next = await inbox.append(head, header, packEntry(body, this.context.groups));
        if (next) chunk.flow.report();
        else services.telemetry.count('WriteConflicts', 1);
        head = next ?? (await inbox.head());
        deliveries = next ? deliveries.slice(chunk.taken) : newDeliveries(batch.records, shard, head.last);
        if (header.events > 0 || graph.keyedSteps.length > 0) await this.waker.notify();
      } catch (error) {
        throw deliveries.length < count ? new PartlyIngested(deliveries[0]!.sequence, error) : error;
      }
    }
    // The attempt that appended these may have died before it could say so.
    if (count === 0 && graph.keyedSteps.length > 0) await this.waker.notify();
  }

  async #awaitRows({ input, deadline }: Batch, deliveries: readonly Delivery[]): Promise<void> {
    const { graph } = this.context;
    const tables = graph.rowInputsOf(graph.steps.filter((step) => !step.keyed && takesEventsOf(step, input)));
    if (tables.length === 0 || (await this.time.awaitRows(tables, deliveries.at(-1)!.at, deadline))) return;
    const cause = new Error(
      `Out of time: '${input}' waits for ${tables.join(' and ')} to be read. See status`,
    );
    throw new PartlyIngested(deliveries[0]!.sequence, cause);
  }

  /** Reads a chunk, and sends what needs no group. */
  async #read(batch: Batch, { highest }: Pick<InboxHead, 'highest'>, deliveries: readonly Delivery[]) {
    const { context, time } = this;
    const read = async (guard?: ChunkOptions['guard']) => {
      const chunk = new Chunk(context, time, { ...batch, highest, guard });
      return { chunk, body: await chunk.read(deliveries) };
    };
    const waited = context.services.clock.now() - time.wallClockAt(deliveries[0]!.arrival);
    const attempts =
      waited > context.pace + OVERDUE &&
      (await Attempts.of(context.store, shardName(batch.input, batch.shardId)));
    const outcome = await (attempts
      ? attempts.watch(() => read(attempts.diedBefore ? attempts : undefined))
      : read());
    await Promise.all([
      context.sender.send(outcome.chunk.flow.outgoing),
      this.compatibility.keepSamples(outcome.chunk.samples),
    ]);
    return outcome;
  }

  /** A load's progress is kept for good, so that loading a file again changes nothing. */
  async #load(batch: Batch): Promise<void> {
    const { context } = this;
    const { input, shardId, records, deadline } = batch;
    if (!context.graph.isTable(input)) {
      throw new Error(
        `'${input}' is a stream of events, so it cannot be loaded. Only a table, or what latest(), asOf() or a ` +
          'broadcast reads as one, can be. Use send instead',
      );
    }
    const shard = shardName(input, shardId);
    const document = shardNoteOf(context.store, shard);
    let known = await document.read();
    const { sequence } = known.value;
    let deliveries = newDeliveries(
      records,
      shard,
      sequence === undefined ? undefined : [sequence, -Infinity],
    );
    while (deliveries.length > 0) {
      const { chunk, body } = await this.#read(batch, { highest: [] }, deliveries);
      await this.#storeRows(body);
      await appendDirect(context, body);
      const last = deliveries[chunk.taken - 1]!;
      known = await document.update(() => ({ sequence: last.sequence }), known);
      chunk.flow.report();
      if (sizeOf(body).events > 0) await this.waker.notify();
      deliveries = deliveries.slice(chunk.taken);
      if (deliveries[0] && deadline.isPastHalfway()) {
        throw new PartlyIngested(deliveries[0].sequence, new Error('Out of time'));
      }
    }
  }

  /** Fire would write these rows itself, but then a large load would hold up live events. */
  async #storeRows({ keyed }: EntryBody): Promise<void> {
    const { graph } = this.context;
    for (const step of graph.keyedSteps.filter(({ rows }) => rows !== undefined)) {
      const changes = keyed.filter((message) => message.step === step.id).map(({ event }) => event);
      await this.context.rowsOf(step).apply(changes);
    }
  }
}
