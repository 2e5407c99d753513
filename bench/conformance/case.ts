// What a conformance case is. Durations are milliseconds, and the Java side reads these same shapes.

export interface Event {
  id: string;
  key: string | null;
  time: number;
  deleted?: boolean;
}

export type Input = 'left' | 'right';
export type Inputs = Record<Input, Event[]>;

export type Windows =
  | { kind: 'tumbling'; size: number; offset?: number }
  | { kind: 'sliding'; size: number; slide: number; offset?: number }
  | { kind: 'session'; gap: number };

type JoinType = 'inner' | 'left' | 'right' | 'full';

export type Join =
  | { kind: 'window'; type: JoinType | 'coGroup'; windows: Windows; allowedLateness?: number }
  | {
      kind: 'interval';
      type: JoinType;
      lower: number;
      upper: number;
      lowerExclusive?: boolean;
      upperExclusive?: boolean;
      layout?: 'keyed';
    }
  | { kind: 'asOf'; type: 'inner' | 'left'; tolerance?: number }
  | { kind: 'process' };

export interface JobSpec {
  join: Join;
  maxOutOfOrder: number;
}

export interface Case extends JobSpec {
  name: string;
  inputs: Inputs;
  /** Whether any event may come behind the watermark. If not, a late record is a failure. */
  hasStragglers?: boolean;
}

/** A result's value. Each side is its events' ids, sorted and joined by commas. */
export interface Value {
  left: string;
  right: string;
  note: string;
}

export interface Outcome extends Value {
  key: string | null;
  time: number;
}

export function ids(events: readonly Event[]): string {
  return events
    .map(({ id }) => id)
    .sort()
    .join();
}

export function lateOutcome({ id, key, time }: Event): Outcome {
  return { key, time, left: '', right: '', note: `late ${id}` };
}
