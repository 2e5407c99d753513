// All that a group is, as of its last commit. A warm function keeps it, which only ever saves reading it again.
import { SECOND } from '../../job/duration.js';
import { START } from '../../operators/event.js';
import type { Step } from '../../operators/job-graph.js';
import type { Outgoing } from '../../operators/outgoing.js';
import { type Head, type StepProgress, SNAPSHOT_AGE, COMMIT_LIFE } from '../../state/commits.js';
import { type BodyRef, writeApart } from '../../state/bodies.js';
import { type HashRange, rangeOf } from '../../state/key-hash.js';
import { KeyRecords } from '../../state/key-records.js';
import type { Message } from '../../state/messages.js';
import { ResidentKeys } from '../../state/resident-keys.js';
import type { JobContext } from '../context.js';
import type { Waiting } from './backlog.js';
import type { GroupPlace } from './exchange.js';
import { StepState } from './step-state.js';

const PART_CHARACTERS = 16_000_000;
/** A snapshot is due when reading the commits since the last would take longer than reading a new one. */
const FEWEST_COMMITS = 20;
/** Snapshots are written far more often than they are read, so changes may outweigh the state by this much. */
const CHANGES_PER_STATE = 2;
const SMALL_COMMITS = { base: 100, oneMoreFor: 50_000 };

/** What a commit has left to be done outside it. */
export interface Unsent {
  /** Changes to write to rows. `step` is the rows' name. */
  readonly rows: readonly Message[];
  readonly output: readonly Outgoing[];
  /** How many are done, counting the rows first. */
  sent: number;
}

export function newHead(position: number, now: number): Head {
  const snapshot = { position, parts: [], writtenAt: now, replaysFrom: position };
  return { snapshot, charactersSince: 0, cursors: {}, peers: {}, marks: {}, steps: {}, inherited: [] };
}

export class GroupState {
  /** By step. */
  readonly keys = new Map<string, ResidentKeys>();
  readonly range: HashRange;
  backlog: readonly Waiting[] = [];
  unsent: Unsent = { rows: [], output: [], sent: 0 };
  /** It has made its last commit. */
  isFinal = false;
  /** The commits so far cannot give this state again. */
  needsSnapshot = false;
  /** As the last commit has it. */
  committedHead = '';

  constructor(
    private readonly context: JobContext,
    readonly place: GroupPlace,
    /** Of the last commit. */
    public position: number,
    public head: Head,
  ) {
    this.range = rangeOf(place.group, place.groups);
  }

  get bytes(): number {
    return [...this.keys.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Whether keys have changed, or left memory, since the last commit. */
  get hasUnlogged(): boolean {
    return [...this.keys.values()].some(({ unlogged, evicted }) => unlogged.length + evicted.length > 0);
  }

  readonly keysOf = (step: string): ResidentKeys => {
    let keys = this.keys.get(step);
    if (!keys) this.keys.set(step, (keys = new ResidentKeys()));
    return keys;
  };

  readonly progressOf = ({ id }: Pick<Step, 'id'>): StepProgress =>
    (this.head.steps[id] ??= { marks: {}, watermark: START, now: START, sent: START });

  /** For each step that can keep state. They last for one pass. */
  stepStates(): Map<Step, StepState> {
    const { context } = this;
    const states = new Map<Step, StepState>();
    for (const step of context.graph.steps) {
      const { id, operator } = step;
      if (!operator.keyed) continue;
      this.keysOf(id).now = Math.floor(context.services.clock.now() / SECOND);
      states.set(
        step,
        new StepState(context, id, operator.keyed, this.keysOf(id), this.progressOf(step), this.range),
      );
    }
    return states;
  }

  get isSnapshotDue(): boolean {
    const { snapshot, charactersSince } = this.head;
    const { bytes } = this;
    const commits = this.position - snapshot.position;
    return (
      this.needsSnapshot ||
      this.context.services.clock.now() - snapshot.writtenAt > SNAPSHOT_AGE ||
      (commits >= FEWEST_COMMITS && charactersSince >= CHANGES_PER_STATE * bytes) ||
      commits >= SMALL_COMMITS.base + bytes / SMALL_COMMITS.oneMoreFor
    );
  }

  /** It counts only once the next commit names it. */
  async writeSnapshot(onPart: () => Promise<void>): Promise<void> {
    const { store } = this.context;
    const writtenAt = store.clock.now();
    const steps = new Map(Array.from(this.stepStates().values(), (own) => [own.id, own]));
    const parts: BodyRef[] = [];
    let records = new KeyRecords();
    const flush = async () => {
      if (records.characters > 0)
        parts.push(await writeApart(store, records.pack(), writtenAt + COMMIT_LIFE));
      records = new KeyRecords();
      await onPart();
    };
    for (const [step, { states }] of this.keys) {
      for (const state of states.values()) {
        // State that has just been read has had no sweep, and what has expired would go from snapshot to snapshot.
        steps.get(step)?.prune(state);
        records.addWhole(step, state);
        if (records.characters >= PART_CHARACTERS) await flush();
      }
    }
    await flush();
    const { position } = this;
    const replaysFrom = this.needsSnapshot ? position + 1 : this.head.snapshot.replaysFrom;
    this.head.snapshot = { position, parts, writtenAt, replaysFrom };
    this.head.charactersSince = 0;
    this.needsSnapshot = false;
  }
}
