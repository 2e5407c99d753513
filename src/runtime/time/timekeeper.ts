// What orders a job's events and moves its time. Deployed, that is the shards and the clock. A run on files
// and a unit test pass in their own, and the rest of the engine cannot tell.
import type { Beat } from '../../state/entry-body.js';
import type { Entry, RecordMark } from '../../state/inbox.js';
import type { Message } from '../../state/messages.js';
import type { Namer } from '../../support/digest.js';
import type { Deadline } from '../deadline.js';

/** Where both kinds of time stand. */
export interface Tick {
  readonly watermark: number;
  readonly now: number;
  /** Only where rows cross between groups: all that arrived by this time has come down the edge, in every group. */
  readonly arrived?: number;
  /** It is the lowest watermark of the other groups, and not this group's own. */
  readonly isRemote?: boolean;
}

export interface TimeSource {
  /** Refs, and so result ids, are made with it. */
  namerOf(input: string, shardId: string): Namer;
  /** The wall clock when a record arrived. */
  wallClockAt(arrival: number): number;
  /** Waits until the inputs' rows are recent enough for an event to be looked up. False if time ran out. */
  awaitRows(inputs: readonly string[], arrival: number, deadline: Deadline): Promise<boolean>;
  /** One for each group. `saved` is what its last commit kept, and `floor` a watermark already reached. */
  timekeeper(
    group: { group: number; groups: number },
    saved: SavedTime | undefined,
    floor: number,
  ): Timekeeper;
}

/** Of several groups' times, the one with the lowest `clock` is the furthest behind. */
export interface SavedTime {
  readonly clock: number;
}

/** A shard's inbox, as a group has found it. */
export interface InboxView {
  readonly shard: string;
  /** The entries that it has yet to take whole, as far as they have been listed. */
  readonly pending: readonly Entry[];
  /** Whether those are all that there were. */
  readonly isAllListed: boolean;
  /** The last record that it has listed or taken, and when its entry was written. */
  readonly last: RecordMark | undefined;
  readonly writtenAt: number | undefined;
  /** The beats of the first pending entry that it has yet to take. */
  readonly pendingBeats: readonly Beat[] | undefined;
}

export interface Horizon {
  /** No record up to this place in the order of work is still to come. */
  readonly order: number;
  /** It would be further, but for rows that are on their way between groups. */
  readonly awaitsRows?: boolean;
  /** Inputs whose entries go first, wherever they are in that order. */
  readonly urgent?: readonly string[];
  /** Shards that will have no more entries. */
  readonly ended?: readonly string[];
}

/** The first timers that wait. */
export interface Due {
  /** The sources' watermark at which one fires. */
  readonly event: number;
  readonly processing: number;
}

/** A record's sequence number and arrival. */
export type RecordPlace = Pick<Message, 'sequence' | 'at'>;

export interface Timekeeper {
  /** Called at the start of each run. */
  begin(): Promise<void>;
  /** The shards whose inboxes may hold entries. */
  shards(): readonly string[];
  /** A record's place in the order of work. It never falls within a shard. */
  orderOf(input: string, place: RecordPlace): number;
  /** Changes that arrived by `rowsThrough` have reached the lookups that read them. */
  horizon(inboxes: readonly InboxView[], rowsThrough: number): Promise<Horizon>;
  /**
   * The ticks for a stretch that is being taken, up to `through`. Each comes after the events up to its `order`.
   * `beats` are the stretch's, and `inboxes` are as it leaves them.
   */
  ticks(
    beats: readonly { readonly shard: string; readonly beat: Beat }[],
    through: number,
    inboxes: readonly InboxView[],
  ): { readonly order: number; readonly tick: Tick }[];
  save(): SavedTime;
  /** How long until a pass could do something, though no batch comes to say so. */
  nextLookIn(due: Due, inboxes: readonly InboxView[]): number;
  /** Stores what others need to know of the inputs. `isLast` if the run is ending. */
  publish(inboxes: readonly InboxView[], isLast: boolean): Promise<void>;
}
