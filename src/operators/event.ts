import type { Side, Window } from '../job/plan.js';

// Finite stand-ins for the ends of time, so that they can be stored as JSON and as DynamoDB numbers.
/** When nothing is due. No watermark reaches it. */
export const NEVER = Number.MAX_SAFE_INTEGER;
/** The watermark once the input has ended. */
export const END = NEVER - 1;
/** The watermark until time first moves. */
export const START = -END;

export const clampTime = (time: number): number => Math.max(START, Math.min(END, time));

export const otherSide = (side: Side): Side => (side === 'left' ? 'right' : 'left');

export interface Event {
  readonly side: Side;
  /** Canonical. An event with a null key has a private key of its own. */
  readonly key: string;
  readonly time: number;
  /** The watermark when it arrived. */
  readonly watermark: number;
  /** Tells it from other events of its key and time, and is the same on every delivery. */
  readonly ref: string;
  readonly payload: string;
  /** Only for a change to a table. */
  readonly change?: Change;
  /** The payload's value, if a copy that the caller may change comes cheaper than by parsing. */
  spareValue?(): unknown;
}

export interface Change {
  readonly deleted: boolean;
  readonly shard: string;
  readonly arrival: number;
}

/** Both ends are included. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

/** One key's accepted events. */
export interface History {
  /** In time order, then arrival order. Both ends are included. */
  between(side: Side, from: number, to: number): readonly Event[];
}

/** A call of the user's `apply`. */
export type Match = Pair | Group;

export interface Pair {
  readonly time: number;
  readonly window?: Window;
  readonly left: Event | undefined;
  readonly right: Event | undefined;
}

export interface Group {
  readonly time: number;
  readonly window: Window;
  readonly lefts: readonly Event[];
  readonly rights: readonly Event[];
}

export function pairOf(event: Event, partner: Event | undefined, time: number, window?: Window): Pair {
  return event.side === 'left'
    ? { time, window, left: event, right: partner }
    : { time, window, left: partner, right: event };
}
