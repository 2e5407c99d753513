import type { Side } from '../job/plan.js';
import type { RecordPosition } from '../job/side-records.js';
import { digest, type Namer } from '../support/digest.js';

// Finite stand-ins for the ends of time, so that they can be stored as JSON and as DynamoDB numbers.
/** When nothing is due. No watermark reaches it. */
export const NEVER = Number.MAX_SAFE_INTEGER;
/** The watermark once the input has ended. */
export const END = NEVER - 1;
/** The watermark until time first moves. */
export const START = -END;

export const clampTime = (time: number): number => Math.max(START, Math.min(END, time));

export const otherSide = (side: Side): Side => (side === 'left' ? 'right' : 'left');

/** What passes from one step to the next. */
export interface Event {
  /** Canonical. An event with a null key has a private key of its own. */
  readonly key: string;
  readonly time: number;
  /** Tells it from other events of its time, and is the same on every delivery. */
  readonly ref: string;
  readonly payload: string;
  /** Set once a step has named it: its id as a result. */
  readonly id?: string;
  /** Its ref comes from an id that its producer gave, so a repeat has the same ref. */
  readonly mayRepeat?: boolean;
  /** Set if it is a delete, or may be read as a change to a table. */
  readonly change?: Change;
  /** Not kept in state. */
  readonly origin?: Origin;
  /** Set if an engine of format 1 had already taken it. */
  readonly imported?: Imported;
  /** The payload's value, if a copy that the caller may change comes cheaper than by parsing. */
  readonly spareValue?: () => unknown;
}

/** An event at a keyed step, or in its state. */
export interface KeyedEvent extends Event {
  readonly side: Side;
  /** The step's watermark when it arrived. */
  readonly watermark: number;
}

/** The record that an event came in. */
export interface Origin extends RecordPosition {
  readonly source: string;
  readonly shardId: string;
  readonly sequenceNumber: string;
  readonly index: number;
  readonly arrival: number;
  readonly nameOf: Namer;
  /** A record that would give this event again. Without it, the payload is one. */
  readonly original?: () => Uint8Array;
}

/** What decides which of a row's changes stands, besides their times. */
export interface Change {
  readonly deleted: boolean;
  readonly shard: string;
  readonly arrival: number;
  /** Its record's sequence number, and its index in that record. */
  readonly place?: readonly [sequence: string, index: number];
  /** Orders changes of one millisecond, as text. */
  readonly rank?: string;
  readonly isFuture?: boolean;
  readonly isSnapshot?: boolean;
  /** A change feed's delete, which is no event to a join. */
  readonly isFeedDelete?: boolean;
  /** It only deletes the key that a changed row had before. */
  readonly isOldKey?: boolean;
  /** Columns that keep the value they have. */
  readonly unchanged?: readonly string[];
  /** Between the steps of tables: which of its left row's changes it answers, and its version as a result. */
  readonly turn?: number;
  readonly version?: number;
  /** How many rows depend on it at the next step, for `status` to count. */
  readonly dependants?: number;
  /** In a stored row: the time of a snapshot that gave way to it, and must not come back if it is repeated. */
  readonly snapshotAt?: number;
  /** In a stored row: recent changes that may be repeated. */
  readonly seen?: readonly (readonly [ref: string, arrival: number])[];
}

export interface Imported {
  /** The watermark that it met. */
  readonly watermark: number;
  /** Its key's results up to this watermark have been sent. */
  readonly firedThrough: number;
  /** Whether its arrival's results have been sent too. If not, its record will be delivered again. */
  readonly isConfirmed: boolean;
}

/** Written out, since spreading the event into a larger object takes ten times as long. */
export function keyedEvent(event: Event, side: Side, watermark: number): KeyedEvent {
  const { key, time, ref, payload, id, mayRepeat, change, origin, imported, spareValue } = event;
  const keyed = {
    key,
    time,
    ref,
    payload,
    id,
    mayRepeat,
    change,
    origin,
    imported,
    spareValue,
    side,
    watermark,
  };
  return keyed satisfies Record<keyof KeyedEvent, unknown>;
}

/** Result ids are made of these. */
export const nameOf = (event: Event | undefined): string => (event ? `${event.time}:${event.ref}` : '');

export const idOf = (event: Event): string => event.id ?? nameOf(event);

/** A result id for what has no short name. */
export const hashedId = (identity: string): string => digest(identity, 22);

/** The ref of an event that a step has named. */
export const refOf = (id: string): string => digest(id, 14);

/** The event under a new id, for a step that may pass it on more than once. */
export function renamed(event: Event, id: string): Event {
  // Such an id starts with the event's time, which its repeat need not share.
  return { ...event, id, ref: refOf(event.mayRepeat ? id.slice(id.indexOf(':')) : id) };
}
