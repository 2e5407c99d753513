// An operator is one kind of step, whole. The engine knows steps only through these interfaces.
import type { Side, Window } from '../job/plan.js';
import type { Timer } from '../job/process.js';
import type { RejectedRecord } from '../job/side-records.js';
import type { Clock } from '../support/clock.js';
import type { Event, KeyedEvent } from './event.js';
import type { KeyState } from './key-state.js';
import type { Outgoing } from './outgoing.js';
import type { SetTimer } from './timers.js';

export interface Operator {
  /** Starts the ids of its steps. */
  readonly name: string;
  /** One for each of the step's inputs. */
  readonly ports: readonly Port[];
  /** The step as it would be written, without its functions, given its inputs so written. */
  describe(inputs: readonly string[]): string;
  /** The settings that its state depends on. Without them, the step may be added to a running job or removed. */
  readonly shape?: Shape;
  /** The side outputs that it writes, or `'any'` if it names them as it runs. */
  readonly sideOutputs?: readonly string[] | 'any';
  /** Set for a step of tables, whose results do not depend on the watermark. */
  readonly isTimeless?: boolean;
  /** It runs wherever its events are, if it can do without state. */
  readonly plain?: PlainLogic;
  /** It runs in fire, in the group that has the key. */
  readonly keyed?: KeyedLogic;
  /** Set for a join. */
  readonly matching?: Matching;
}

/** Names here are stored, so they must stay as they are. */
export type Shape = Readonly<Record<string, string | number | null>>;

export interface Port {
  /**
   * - `passing`: anything, unexamined.
   * - `events`: events in time. A change feed's deletes are skipped.
   * - `records`: the same, with those deletes.
   * - `changes`: a table's changes, which hold the watermark as events do.
   * - `rows`: a table's changes, kept as rows that any function can read.
   * - `rules`: a table's changes, given to every group under the step's shared key.
   */
  readonly takes: 'passing' | 'events' | 'records' | 'changes' | 'rows' | 'rules';
  readonly side: Side;
  /** What becomes of an event whose key matches nothing. */
  readonly nullKeys: 'keep' | 'drop' | 'reject';
}

export const PASSING: Port = { takes: 'passing', side: 'left', nullKeys: 'keep' };

export interface PlainLogic<Fetched = unknown> {
  /** Gets what the events need from outside. It may stop early, and so gives a value for the first few. */
  fetch?(events: readonly Event[], ports: readonly number[], outside: Outside): Promise<Fetched[]>;
  /** Whether fetching calls the user's services, and so is slow and must not be wasted. */
  readonly callsOut?: boolean;
  /** If so, the longest that one event can take. */
  readonly longestCall?: number;
  /** A throw rejects the event. */
  onEvent(event: Event, port: number, output: Output, fetched: Fetched): Match | void;
}

/** Logic that sees one key at a time. Its state, timers and output are committed together. */
export interface KeyedLogic<Fetched = unknown> {
  /** The kind of time in which its state expires. */
  readonly expiry: Timer['kind'];
  /** Whether a cell must wait for the watermark to pass its state, and not be left to TTL. */
  readonly outlastsStalls?: boolean;
  /** For how long it keeps an event, in event time. */
  readonly reach: number;
  /** How far behind the watermark a result's time can be when it is emitted. */
  readonly resultDelay: number;
  /** A key whose state every other key's calls can read. */
  readonly sharedKey?: string;
  /** If it gives results only at times known in advance: the first of them after `watermark`. */
  nextFiring?(watermark: number): number;
  /**
   * Set if `onEvent` only adds to a key's state, so that state can leave memory in pieces and need not be
   * read back until it fires. Gives the first watermark above `after` at which a piece is needed, or `NEVER`.
   */
  neededAt?(scope: Pick<KeyScope, 'key' | 'state'>, after: number): number;
  /** For how long it may hold an event on a processing-time timer. Its output's watermark waits meanwhile. */
  readonly holdsFor?: number;
  /** Until when an event that may be repeated is remembered. */
  repeatsEnd(event: KeyedEvent, now: number): number;
  fetch?(events: readonly Event[], outside: Outside): Promise<Fetched[]>;
  /** The matches are taken one at a time. A `FailedCall` rejects the event. */
  onEvent(event: KeyedEvent, scope: KeyScope, port: number, fetched: Fetched): Iterable<Match> | void;
  /** It may be cut short at any match and called again, and must then give the same matches in the same order. */
  onTimer(timer: SetTimer, scope: KeyScope): Iterable<Match> | void;
  /** After `settleLater`, and before the next commit. */
  onSettle?(scope: KeyScope): void;
}

export interface KeyScope {
  readonly key: string;
  readonly state: KeyState;
  readonly sharedState: KeyState | undefined;
  readonly watermark: number;
  /** The watermark that the next step has been given. */
  readonly sent: number;
  readonly now: number;
  readonly output: Output;
  /** Has `onSettle` called: once for all of the key's events in this pass, if no later step needs each. */
  settleLater(): void;
}

/** A call of the user's `apply`. In a co-group each side is a list. */
export interface Match {
  readonly id: string;
  readonly key: string;
  readonly time: number;
  readonly window?: Window;
  readonly left: Event | readonly Event[] | undefined;
  readonly right: Event | readonly Event[] | undefined;
  /** Set if its event has yet to be checked for being a repeat. */
  readonly mayRepeat?: boolean;
}

export interface Matching {
  /** Turns a match into results, or rejects it. With a `failure` it is rejected unseen. */
  emit(match: Match, output: Output, failure?: Error): void;
}

/** Where one step's products go. */
export interface Output {
  /** The step's id. */
  readonly step: string;
  /** Whether what it emits are the job's results. */
  readonly isLast: boolean;
  /** An event for `emit`. Throws if the value cannot be passed on. */
  eventOf(id: string, key: string, time: number, value: unknown): Event;
  /** A value as the next step takes it. Throws likewise. */
  payloadOf(value: unknown): string;
  emit(event: Event): void;
  /** To a side output. */
  aside(record: Outgoing): void;
  late(event: KeyedEvent): void;
  /** `event` gives the source, key, time, position and bytes that `record` does not. */
  reject(record: Rejection, event?: Event, side?: Side): void;
  count(counter: 'Duplicates' | 'Unmatched', by?: number): void;
  warn(message: string): void;
  /** The names of the sources that its inputs start from. */
  readonly sources: readonly string[];
  /** Rows that it has changed since the last commit, by key, as they now stand. */
  readonly changedRows: Map<string, Event>;
}

export type Rejection = Pick<RejectedRecord, 'id' | 'stage' | 'reason'> &
  Partial<Pick<RejectedRecord, 'key' | 'time' | 'match' | 'event'>>;

/** What a step may wait for. */
export interface Outside {
  /** For a step with a `rows` port. */
  readonly rows: RowStore;
  readonly clock: Clock;
  /** Whether to start nothing more. */
  mustStop(): boolean;
}

export interface RowStore {
  /** Deletes too, since they are kept as rows. */
  get(keys: readonly string[]): Promise<ReadonlyMap<string, Event | undefined>>;
  /** Each key's changes are in order. Doing it twice changes nothing. */
  apply(changes: readonly Event[]): Promise<void>;
}
