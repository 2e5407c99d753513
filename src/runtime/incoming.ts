import type { DecodedEvent } from '../formats/decode.js';
import { privateKey } from '../job/key.js';
import type { Side, SourcePlan } from '../job/plan.js';
import type { RecordPosition } from '../job/side-records.js';
import { type Change, clampTime, type Event, START } from '../operators/event.js';
import { digest } from '../state/digest.js';
import type { InputRecord } from './services.js';

/** A Kinesis record being ingested. */
export interface Delivery {
  readonly record: InputRecord;
  readonly shardId: string;
  /** The shard's name within the job. */
  readonly shard: string;
  /** Names an event by its place. Refs and ids are made from this. */
  readonly nameOf: (sequence: string, index: number) => string;
  readonly sequence: string;
  readonly arrival: number;
}

/** One of the ways in which a job reads an input. A self-join reads it in two. */
export interface Reading {
  readonly source: SourcePlan;
  readonly side: Side;
  /** Whether its events are changes to rows. */
  readonly isTable: boolean;
}

/** Longer than a position's name, since an `id` is compared across times and its producer chooses it. */
const ID_REF_CHARACTERS = 20;

export function positionOf({ record, shardId, sequence }: Delivery, index: number): RecordPosition {
  return {
    shardId,
    sequenceNumber: sequence,
    index,
    file: record.fromFile?.file,
    line: record.fromFile?.line,
  };
}

/** An event in the batch being ingested. */
export class Incoming implements Event {
  readonly side: Side;
  readonly key: string;
  readonly time: number;
  readonly ref: string;
  readonly payload: string;
  readonly change: Change | undefined;
  /** Set by the layout, each time it judges the event. */
  watermark = START;
  #unusedValue: unknown;

  constructor(
    readonly delivery: Delivery,
    readonly reading: Reading,
    readonly decoded: DecodedEvent,
  ) {
    const { shard, sequence, arrival } = delivery;
    const { id, index, key, deleted } = decoded;
    this.side = reading.side;
    this.ref =
      id === undefined
        ? delivery.nameOf(sequence, index)
        : digest(JSON.stringify([reading.source.name, key, id]), ID_REF_CHARACTERS);
    this.key = key ?? privateKey(`${this.side}/${this.ref}`);
    this.time = decoded.time;
    this.payload = decoded.payload;
    this.change = reading.isTable ? { deleted, shard, arrival } : undefined;
    this.#unusedValue = decoded.value;
  }

  /** Its place among its record's events. */
  get index(): number {
    return 2 * this.decoded.index + Number(this.side === 'right');
  }

  get hasId(): boolean {
    return this.decoded.id !== undefined;
  }

  /** In a replay the record brings its own watermark, which may be ahead of the stored one. */
  watermarkGiven(stored: number): number {
    const stamp = this.delivery.record.fromFile?.watermark;
    return stamp === undefined ? stored : Math.max(stored, clampTime(stamp));
  }

  /** The value as decoded, once only. */
  spareValue(): unknown {
    const value = this.#unusedValue;
    this.#unusedValue = undefined;
    return value;
  }
}
