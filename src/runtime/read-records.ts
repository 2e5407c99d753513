import { type DecodedEvent, decodeRecord } from '../formats/decode.js';
import type { JobPlan, SourcePlan } from '../job/plan.js';
import { pads } from '../operators/time-join.js';
import type { Progress } from '../state/progress.js';
import { type Delivery, Incoming, positionOf, type Reading } from './incoming.js';
import type { JobContext } from './layout.js';
import type { Outgoing } from './outlet.js';
import { eventRejection, placeOf, rejection } from './side-records.js';

/** A producer's clock may be this far ahead of Kinesis's before its events count as stamped in the future. */
export const CLOCK_TOLERANCE = 5000;

/** A chunk is one log entry in each group, and one step of a shard's progress. */
const CHUNK_EVENTS = 4000;
const CHUNK_CHARACTERS = 1_000_000;

export function readingsOf({ left, right, broadcast, operation }: JobPlan, input: string): Reading[] {
  const isTable = operation.kind === 'latest' || operation.kind === 'asOf';
  const readings: (Reading | undefined)[] = [
    { source: left, side: 'left', isTable: false },
    right && { source: right, side: 'right', isTable },
    broadcast && { source: broadcast, side: 'right', isTable: true },
  ];
  return readings.filter((reading): reading is Reading => reading?.source.name === input);
}

/** Decodes consecutive records of one shard, until there are enough for a chunk. */
export class ChunkReader {
  readonly events: Incoming[] = [];
  readonly rejected: Outgoing[] = [];
  decoded = 0;
  nullKeys = 0;
  #characters = 0;
  #highest = -Infinity;
  #earliestFuture = Infinity;
  #last: Delivery | undefined;

  constructor(
    private readonly context: JobContext,
    private readonly readings: readonly Reading[],
    private readonly warn: (message: string) => void,
  ) {}

  get isFull(): boolean {
    return this.events.length >= CHUNK_EVENTS || this.#characters >= CHUNK_CHARACTERS;
  }

  /** Returns how many of the deliveries from `start` on it took. */
  async read(deliveries: readonly Delivery[], start: number): Promise<number> {
    let at = start;
    for (; at < deliveries.length && !this.isFull; at++) {
      const delivery = (this.#last = deliveries[at]!);
      const { kinesis, fromFile } = delivery.record;
      const data = Buffer.from(kinesis.data, 'base64');
      const options = { arrival: delivery.arrival, bareRow: fromFile?.bareRow, warn: this.warn };
      const first = this.events.length;
      for (const reading of this.readings) {
        const decoding = decodeRecord(reading.source, data, options);
        for (const part of Array.isArray(decoding) ? decoding : await decoding) {
          if ('reason' in part) this.#reject(delivery, reading.source, part.index, part.reason, part.data);
          else this.#take(new Incoming(delivery, reading, part), part);
        }
      }
      if (this.readings.length > 1) {
        for (const event of this.events.splice(first).sort((a, b) => a.index - b.index))
          this.events.push(event);
      }
    }
    return at - start;
  }

  /** The shard's progress once this chunk is done. Another attempt may have got further already. */
  advance(progress: Progress, heads: Progress['heads'], now: number): Progress {
    const { sequence, arrival } = this.#last!;
    const highest = Math.max(this.#highest, progress.highest ?? -Infinity);
    const earliestFuture = Math.min(this.#earliestFuture, progress.earliestFuture ?? Infinity);
    return {
      sequence,
      arrival,
      processedAt: now,
      highest: highest > -Infinity ? highest : undefined,
      activeAt: this.#highest > -Infinity ? now : progress.activeAt,
      earliestFuture: earliestFuture < Infinity ? earliestFuture : undefined,
      heads: heads ? { ...progress.heads, ...heads } : progress.heads,
    };
  }

  #take(event: Incoming, { key, time, payload }: DecodedEvent): void {
    const { arrival } = event.delivery;
    const isFirstReading = event.reading === this.readings[0];
    if (time > arrival + CLOCK_TOLERANCE) this.#earliestFuture = Math.min(this.#earliestFuture, time);
    else this.#highest = Math.max(this.#highest, Math.min(time, arrival));
    this.#characters += payload.length;
    if (isFirstReading) this.decoded++;
    if (key !== null || this.#takesNullKey(event)) this.events.push(event);
    if (key === null && isFirstReading) this.nullKeys++;
  }

  #takesNullKey(event: Incoming): boolean {
    const { operation } = this.context.job;
    if (event.reading.isTable) return false;
    if (operation.kind !== 'process')
      return pads(operation.type, event.side) || ('unmatched' in operation && !!operation.unmatched);
    const reason = 'the key is null, undefined or empty, so process() has no state to run the event with';
    this.rejected.push(
      eventRejection(event, {
        id: placeOf(event.delivery, event.decoded.index),
        stage: 'process',
        reason,
      }),
    );
    return false;
  }

  #reject(delivery: Delivery, { name }: SourcePlan, index: number, reason: string, data: Uint8Array): void {
    const id = placeOf(delivery, index);
    this.#characters += data.length;
    this.rejected.push(
      rejection({ id, source: name, stage: 'decode', reason, ...positionOf(delivery, index) }, data),
    );
  }
}
