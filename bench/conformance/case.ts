// What a conformance case is. Durations are milliseconds, and the Java side reads these same shapes.

export interface Event {
  id: string;
  key: string | null;
  time: number;
  deleted?: boolean;
  /** A foreign key. */
  ref?: string | null;
  amount?: number;
}

export type Input = 'left' | 'right' | 'third';
/** In the order that settles ties. */
export type Inputs = Partial<Record<Input, Event[]>>;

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
  | { kind: 'process' }
  | QueryJoin;

/** A job in pipeline-queries.ts or table-queries.ts, by its name, and the SQL that Flink runs in its place. */
export interface QueryJoin {
  kind: 'query';
  name: string;
  sql: string;
  /** The inputs that are changes to rows. */
  tables: Input[];
  /** Whether it gives a table, whose last state is compared. */
  isView: boolean;
  /** The documented differences from that SQL, each with the change to Flink's run that removes it. */
  differences?: { difference: string; sql?: string; maxOutOfOrder?: number }[];
}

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
  /** 0 for a view's row, which has no time in SQL. */
  time: number;
}

export const pair = (left?: Event, right?: Event): Value => ({
  left: left?.id ?? '',
  right: right?.id ?? '',
  note: '',
});

export function ids(events: readonly Event[]): string {
  return events
    .map(({ id }) => id)
    .sort()
    .join();
}

export function lateOutcome({ id, key, time }: Event): Outcome {
  return { key, time, left: '', right: '', note: `late ${id}` };
}
