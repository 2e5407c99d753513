// Consecutive records of one shard, from bytes to what ingest sends and stores. A chunk becomes one entry.
import { type DecodedEvent, decodeRecord } from '../../formats/decode.js';
import { SECOND } from '../../job/duration.js';
import { privateKey } from '../../job/key.js';
import type { Change, Event, Origin } from '../../operators/event.js';
import { portOf, type Step, takesChanges, usesOf } from '../../operators/job-graph.js';
import { isFuture } from '../../operators/rows.js';
import { once } from '../../operators/stateless.js';
import type { EntryBody } from '../../state/entry-body.js';
import { shardName } from '../../state/inbox.js';
import type { KeySample } from '../../state/manifest.js';
import { digest, type Namer } from '../../support/digest.js';
import { type Guard, KILLED } from '../attempts.js';
import type { JobContext } from '../context.js';
import type { Deadline } from '../deadline.js';
import { Flow } from '../flow.js';
import { placeOf, positionOf, rejection } from '../side-records.js';
import type { TimeSource } from '../time/timekeeper.js';
import { Beats } from './beats.js';
import type { Delivery } from './deliveries.js';
import { finishFront, firstResults, runFront } from './front.js';

/** A whole batch, unless its records unpack to far more. Each entry costs a write, and a read in every group. */
const CHUNK_EVENTS = 20_000;
const CHUNK_CHARACTERS = 6_000_000;
/** So that slow steps do not hold back the results of a whole batch. */
const CHUNK_TIME = 20 * SECOND;
/** Events that go through the steps together. Calls to a service are slow, so those go in smaller slices. */
const SLICE_EVENTS = 2000;
const SLOW_SLICE_EVENTS = 500;
/** Longer than a position's name, since an `id` is compared across times and its producer chooses it. */
const ID_REF_CHARACTERS = 20;

/** Made here, so that it holds on to nothing else. */
const given = (data: Uint8Array) => () => data;

export interface ChunkOptions {
  readonly input: string;
  readonly shardId: string;
  readonly highest: readonly (number | null)[];
  readonly deadline: Deadline;
  readonly guard?: Guard;
}

export class Chunk {
  readonly flow: Flow;
  readonly beats: Beats;
  /** The first event of each source that has a key. */
  readonly samples = new Map<Step, Omit<KeySample, 'code'>>();
  /** How many of the deliveries it has taken. */
  taken = 0;
  /** `isUsedHere` unless its events go straight to fire, and so their values need not be kept. */
  readonly #sources: readonly { step: Step; feedsTable: boolean; isUsedHere: boolean }[];
  readonly #shard: string;
  readonly #nameOf: Namer;
  readonly #endsAt: number;
  /** For each place in the order of work, its record. */
  readonly #records: Delivery[] = [];
  #characters = 0;

  constructor(
    private readonly context: JobContext,
    private readonly time: TimeSource,
    private readonly options: ChunkOptions,
  ) {
    const { input, shardId, highest, guard } = options;
    this.flow = new Flow(context, { guard, collects: firstResults(), mustStop: () => this.#isOutOfTime() });
    this.beats = new Beats(highest);
    this.#sources = context.graph.sourceSteps(input).map((step) => ({
      step,
      feedsTable: usesOf(step).map(portOf).some(takesChanges),
      isUsedHere: step.consumers.some((edge) => !edge.step.keyed),
    }));
    this.#shard = shardName(input, shardId);
    this.#nameOf = time.namerOf(input, shardId);
    this.#endsAt = context.services.clock.now() + CHUNK_TIME;
  }

  /** Takes as many of the deliveries as make a chunk. */
  async read(deliveries: readonly Delivery[]): Promise<EntryBody> {
    const { guard } = this.options;
    const callsOut = this.context.graph.steps.some(({ operator }) => operator.plain?.callsOut);
    const slice = guard ? 1 : callsOut ? SLOW_SLICE_EVENTS : SLICE_EVENTS;
    this.context.expireRows();
    do {
      const [end, start] = [this.#records.length + slice, this.taken];
      while (
        this.taken < deliveries.length &&
        this.#records.length < end &&
        this.taken < start + slice &&
        !this.#isFull()
      ) {
        const delivery = deliveries[this.taken++]!;
        const decoding = this.#decode(delivery, !guard || (await guard.allows(delivery.sequence)));
        if (decoding) await decoding;
      }
      await runFront(this.flow);
    } while (this.taken < deliveries.length && !this.#isFull() && !this.#isOutOfTime());
    return { beats: this.beats.all, ...finishFront(this.flow, (order) => this.#records[order]!) };
  }

  #isFull(): boolean {
    const results = this.flow.outgoing.length;
    return Math.max(this.#records.length, results) >= CHUNK_EVENTS || this.#characters >= CHUNK_CHARACTERS;
  }

  #isOutOfTime(): boolean {
    return this.context.services.clock.now() > this.#endsAt || this.options.deadline.isPastHalfway();
  }

  /** A promise only if a schema is async. */
  #decode(delivery: Delivery, isAllowed: boolean): Promise<void> | void {
    const { kinesis, fromFile } = delivery.record;
    const data = Buffer.from(kinesis.data, 'base64');
    if (!isAllowed)
      return this.#take(delivery, data, [[{ index: 0, reason: `reading it failed: ${KILLED}`, data }]]);
    const options = { arrival: delivery.arrival, bareRow: fromFile?.bareRow, warn: this.context.warnOnce };
    const decoded = this.#sources.map(({ step }) => decodeRecord(step.sources[0]!, data, options));
    if (decoded.every((parts) => Array.isArray(parts))) return this.#take(delivery, data, decoded);
    return Promise.all(decoded).then((all) => this.#take(delivery, data, all));
  }

  /** Sources that read one record's event give it the same place in the order of work. */
  #take(delivery: Delivery, data: Buffer, bySource: Awaited<ReturnType<typeof decodeRecord>>[]): void {
    const first = this.#records.length;
    let events = 0;
    bySource.forEach((parts, source) => {
      let decoded = 0;
      for (const part of parts) {
        if ('reason' in part) {
          this.#reject(this.#originOf(delivery, part.index, given(part.data)), part.reason);
          continue;
        }
        const isOwnOriginal = part.isWholeRecord && !this.#sources[source]!.isUsedHere;
        const origin = this.#originOf(
          delivery,
          part.index,
          isOwnOriginal ? undefined : (part.alone ?? given(data)),
        );
        while (this.#records.length <= first + part.index) this.#records.push(delivery);
        this.beats.add(source, part.time, delivery.at);
        this.#characters += part.payload.length;
        this.#emit(source, part, origin, first + part.index);
        decoded++;
      }
      events = Math.max(events, decoded);
    });
    this.flow.count('Events', events);
  }

  #originOf({ record, sequence, arrival }: Delivery, index: number, original: Origin['original']): Origin {
    const { input: source, shardId } = this.options;
    const [file, line] = [record.fromFile?.file, record.fromFile?.line];
    return {
      source,
      shardId,
      sequenceNumber: sequence,
      index,
      arrival,
      nameOf: this.#nameOf,
      file,
      line,
      original,
    };
  }

  #reject(origin: Origin, reason: string): void {
    const data = origin.original!();
    this.#characters += data.length;
    const record = {
      id: placeOf(origin),
      source: origin.source,
      stage: 'decode',
      reason,
      ...positionOf(origin),
    } as const;
    this.flow.aside(rejection(record, data));
  }

  #emit(source: number, decoded: DecodedEvent, origin: Origin, order: number): void {
    const { step, feedsTable, isUsedHere } = this.#sources[source]!;
    const { key, time, payload, id, deleted, previousKey, value } = decoded;
    const ref =
      id === undefined
        ? this.#nameOf(origin.sequenceNumber, origin.index)
        : digest(JSON.stringify([origin.source, key, id]), ID_REF_CHARACTERS);
    const change = feedsTable || deleted ? this.#changeOf(decoded, origin) : undefined;
    const mayRepeat = id === undefined ? undefined : true;
    const event: Event = {
      key: key ?? privateKey(ref),
      time,
      ref,
      payload,
      mayRepeat,
      change,
      origin,
      spareValue: isUsedHere ? once(value) : undefined,
    };
    const output = this.flow.outputOf(step);
    output.order = order;
    if (feedsTable && previousKey !== undefined) {
      const removal = { ...change!, deleted: true, isOldKey: true, unchanged: undefined };
      output.emit({ ...event, key: previousKey, ref: `${ref}-`, change: removal, spareValue: undefined });
    }
    output.emit(event);
    if (key !== null && !this.samples.has(step)) this.samples.set(step, { payload, key });
  }

  #changeOf(
    { time, deleted, rank, isSnapshot, isFeedDelete, unchanged }: DecodedEvent,
    origin: Origin,
  ): Change {
    const { arrival, sequenceNumber, index } = origin;
    const isAhead = isFuture(time, this.time.wallClockAt(arrival)) || undefined;
    const place = [sequenceNumber, index] as const;
    return {
      deleted,
      shard: this.#shard,
      arrival,
      place,
      rank,
      isFuture: isAhead,
      isSnapshot,
      isFeedDelete,
      unchanged,
    };
  }
}
