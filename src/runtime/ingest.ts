import { MINUTE } from '../job/duration.js';
import { inputsOf, type SourcePlan } from '../job/plan.js';
import { NEVER } from '../operators/event.js';
import { ordinalNamer, positionNamer } from '../state/digest.js';
import { Document } from '../state/document.js';
import { isCovered, type Progress, progressOf, shardName } from '../state/progress.js';
import type { Compatibility } from './compatibility.js';
import { streamName } from './deployment.js';
import type { Delivery, Reading } from './incoming.js';
import type { Ingested, Invocation, JobContext, StateLayout } from './layout.js';
import { ChunkReader, readingsOf } from './read-records.js';
import type { InputRecord } from './services.js';

import { SOON, type Waker } from './waker.js';
import { shardWatermark } from './watermark.js';

/** Arrival stamps in one shard run backwards by far less than this. */
const ARRIVAL_JITTER = 10 * MINUTE;

/** Thrown when some of a batch is done: the records from `resumeAt` on must come again. */
export class PartlyIngested extends Error {
  constructor(
    readonly resumeAt: string,
    cause: unknown,
  ) {
    super(`Stopped at record ${resumeAt}`, { cause });
  }
}

/** Takes batches from shards: apply, send, and only then record progress. */
export class Ingest {
  readonly #warned = new Set<string>();

  constructor(
    private readonly context: JobContext,
    private readonly layout: StateLayout,
    private readonly compatibility: Compatibility,
    private readonly waker: Waker,
  ) {}

  async run(records: readonly InputRecord[], invocation: Invocation): Promise<void> {
    if (records.length === 0) return;
    const { eventSourceARN, eventID } = records[0]!;
    const { job, deployment } = this.context;
    const sources = inputsOf(job).filter(({ name }) =>
      isSameStream(deployment.inputs[name]!.stream, eventSourceARN),
    );
    if (sources.length === 0) throw new Error(`${eventSourceARN} is not one of this job's input streams`);
    const shardId = eventID.slice(0, eventID.lastIndexOf(':'));
    for (const source of sources) {
      // Lambda keeps one position for the stream, so it may move only as far as every input has got.
      await this.#ingest(source, shardId, records, invocation).catch((error) => {
        throw error instanceof PartlyIngested && source !== sources.at(-1) ? error.cause : error;
      });
    }
  }

  async #ingest(
    source: SourcePlan,
    shardId: string,
    records: readonly InputRecord[],
    invocation: Invocation,
  ) {
    const { context, layout } = this;
    const { clock, telemetry } = context.services;
    const shard = shardName(source.name, shardId);
    const readings = readingsOf(context.job, source.name);
    const document = progressOf(context.table, shard);
    const [before, shared] = layout.shared
      ? await Document.readAll<[Progress, unknown]>(context.table, [document, layout.shared])
      : [await document.read()];
    const deliveries = newDeliveries(records, source.name, shardId, before.value);
    checkLoad(deliveries[0], readings);

    let progress = before;
    for (let at = 0; at < deliveries.length;) {
      try {
        if (at > 0 && invocation.isEnding()) throw new Error('Out of time');
        const reader = new ChunkReader(context, readings, this.#warnOnce);
        const taken = await reader.read(deliveries, at);
        const { events, rejected } = reader;
        // Sent first: once the chunk is applied, a retry under new code would not look at them again.
        rejected.forEach(invocation.outlet.add);
        await invocation.outlet.flush();
        await this.compatibility.keepSample(events[0]);
        const chunk = { input: source.name, shard, events, progress: progress.value, shared: shared?.value };
        const ingested = events.length > 0 ? await layout.ingest(chunk, invocation) : undefined;
        await invocation.outlet.flush();

        const { sequence } = deliveries[at + taken - 1]!;
        const wasActiveAt = progress.value.activeAt;
        progress = await document.update(
          (current) =>
            isCovered(sequence, current.sequence)
              ? current
              : reader.advance(current, ingested?.heads, clock.now()),
          progress,
        );
        telemetry.count('Events', reader.decoded);
        telemetry.count('NullKeys', reader.nullKeys);
        at += taken;
        if (ingested) await this.#wakeIfDue(source, progress.value, wasActiveAt, ingested);
      } catch (error) {
        throw at > 0 ? new PartlyIngested(deliveries[at]!.sequence, error) : error;
      }
    }
  }

  async #wakeIfDue(
    source: SourcePlan,
    progress: Progress,
    wasActiveAt = -Infinity,
    { due, watermark }: Ingested,
  ) {
    const now = this.context.services.clock.now();
    const delays = [due.processing - now];
    if (due.event <= Math.max(watermark, shardWatermark(source, progress))) delays.push(SOON);
    // After a quiet spell no run is planned, and this batch may be the last for a while.
    else if (due.event !== NEVER && now - wasActiveAt > source.idleAfter) delays.push(source.idleAfter);
    await this.waker.within(Math.max(SOON, Math.min(...delays)));
  }

  readonly #warnOnce = (message: string): void => {
    if (this.#warned.has(message) || this.#warned.size >= 100) return;
    this.#warned.add(message);
    this.context.services.telemetry.warn(message);
  };
}

function isSameStream(stream: string, arn: string): boolean {
  return stream.startsWith('arn:') ? stream === arn : stream === streamName(arn);
}

/** The records that the shard's progress does not cover. */
function newDeliveries(
  records: readonly InputRecord[],
  input: string,
  shardId: string,
  progress: Progress,
): Delivery[] {
  const shard = shardName(input, shardId);
  const nameOf = records[0]!.fromFile?.watermark === undefined ? positionNamer(shard) : ordinalNamer(input);
  const deliveries: Delivery[] = [];
  let previous: string | undefined;
  for (const record of records) {
    const sequence = record.kinesis.sequenceNumber;
    const arrival = Math.round(record.kinesis.approximateArrivalTimestamp * 1000);
    if (isCovered(sequence, previous)) {
      throw new Error(
        `The records of ${shard} are not in order at ${sequence}. The event source mapping must use the ` +
          'standard iterator, not enhanced fan-out, and a parallelization factor of 1',
      );
    }
    previous = sequence;
    if (!isCovered(sequence, progress.sequence)) {
      deliveries.push({ record, shard, shardId, nameOf, sequence, arrival });
    } else if (!record.fromFile && arrival > progress.arrival! + ARRIVAL_JITTER) {
      throw new Error(
        `${shard} has a new record with an old sequence number, so its stream must have been made again. ` +
          "Set a new stateVersion on the StreamJoin to start afresh from the new stream's first record",
      );
    }
  }
  return deliveries;
}

function checkLoad(first: Delivery | undefined, readings: readonly Reading[]): void {
  if (
    first?.record.fromFile?.bareRow &&
    first.shardId.startsWith('load-') &&
    !readings.every(({ isTable }) => isTable)
  ) {
    throw new Error(
      `'${readings[0]!.source.name}' is a stream of events, so it cannot be loaded. Only the table of ` +
        'latest() or asOf(), or a broadcast, can be. Use send instead',
    );
  }
}
