// Gets a group's state from its commits: the snapshot that the last one names, and the changes since.
import { NEVER } from '../../operators/event.js';
import { readBody } from '../../state/bodies.js';
import {
  type Commit,
  CommitLog,
  groupName,
  type Head,
  type Notice,
  SNAPSHOT_AGE,
  unpackOutput,
} from '../../state/commits.js';
import type { Grouping } from '../../state/grouping.js';
import { TTL_MARGIN } from '../../state/item.js';
import { holdsKey, overlap, rangeOf } from '../../state/key-hash.js';
import { replayKeyRecords } from '../../state/key-records.js';
import type { Lease } from '../../state/lease.js';
import { unpackMessages } from '../../state/messages.js';
import { unpack } from '../../state/packing.js';
import type { JobContext } from '../context.js';
import { progressAfter } from '../upgrade/handover.js';
import { unpackBacklog } from './backlog.js';
import { type GroupPlace, siblingsOf } from './exchange.js';
import { GroupState, newHead } from './group-state.js';
import { inheritedHead, type Parent } from './inherit.js';

const COMMITS_AT_ONCE = 16;
/** Up to this many from before a snapshot are less work than the snapshot. */
const COMMITS_WORTH_READING = 10;
/** More commits than a run makes between two notes of its position. A cell is fenced by its commit's. */
const BEYOND_LOST_COMMITS = 2 ** 20;
const FROM_THE_START = { next: { time: -NEVER, slice: 0 } };

export class Recovery {
  readonly #name: string;

  constructor(
    private readonly context: JobContext,
    private readonly place: GroupPlace,
    private readonly grouping: Grouping,
    private readonly lease: Lease,
  ) {
    this.#name = groupName(place.epoch, place.group);
  }

  /** `cached` is brought up to date if that is less work. */
  async run(cached: GroupState | undefined): Promise<GroupState> {
    const { context, lease } = this;
    const { position: noted, summary } = lease.note;
    const last = await new CommitLog(context.store, this.#name).last();
    if (noted !== undefined && (last?.position ?? -1) < noted) return this.#afterLoss(noted);
    if (!last) return this.#start();
    if (summary && context.services.clock.now() - summary.checkedAt > TTL_MARGIN) {
      await context.onLost(`group ${this.#name} did not run for over four days, so entries may have expired`);
    }
    const state = cached?.position === last.position ? cached : await this.#restore(last, cached);
    if (!state) return this.#afterLoss(last.position);
    const { rows, output, sent } = state.unsent;
    if (noted === state.position)
      state.unsent.sent = Math.min(Math.max(sent, lease.note.sent ?? 0), rows.length + output.length);
    return state;
  }

  async #restore(last: Commit, cached: GroupState | undefined): Promise<GroupState | undefined> {
    const { context, place } = this;
    const sections = await last.sections();
    if (!sections) return undefined;
    const head = unpack<Head>(sections.head).value;
    const state = new GroupState(context, place, last.position, head);
    const isUsable =
      cached &&
      !cached.hasUnlogged &&
      cached.position >=
        Math.max(head.snapshot.replaysFrom, head.snapshot.position - COMMITS_WORTH_READING) &&
      context.services.clock.now() - cached.head.snapshot.writtenAt < 2 * SNAPSHOT_AGE &&
      cached.position < last.position;
    if (isUsable) for (const [step, keys] of cached.keys) state.keys.set(step, keys);
    await this.#replay(state, this.#name, head, last.position, isUsable ? cached.position : undefined);
    state.committedHead = JSON.stringify(head);
    state.backlog = unpackBacklog(sections.backlog, place.namerOf);
    state.isFinal = unpack<Notice>(sections.notice).value.isFinal ?? false;
    const { position, isSent } = this.lease.note;
    if (!(isSent && position === last.position)) {
      const rows = unpackMessages(sections.rows, place.namerOf);
      state.unsent = { rows, output: unpackOutput(sections.output), sent: 0 };
    }
    await this.#dropRemovedSteps(state);
    return state;
  }

  /** Reads the keys in `state`'s range from a group's commits up to `last`, and its snapshot unless given `after`. */
  async #replay(
    state: GroupState,
    name: string,
    { snapshot }: Head,
    last: number,
    after?: number,
  ): Promise<void> {
    const { store, graph } = this.context;
    const shared = graph.steps.map(({ operator }) => operator.keyed?.sharedKey);
    const isWanted = (key: string) =>
      name === this.#name || holdsKey(state.range, key) || shared.includes(key);
    let isWhole = true;
    const apply = async (data: Uint8Array | undefined) => {
      if (data) replayKeyRecords(data, state.keysOf, isWanted);
      else isWhole = false;
      await this.lease.keep();
    };
    for (const ref of after === undefined ? snapshot.parts : []) await apply(await readBody(store, { ref }));
    const log = new CommitLog(store, name);
    for (let next = (after ?? snapshot.position) + 1; next <= last;) {
      const commits = (await log.list(next, Math.min(COMMITS_AT_ONCE, last - next + 1))).filter(
        ({ position }) => position <= last,
      );
      for (const sections of await Promise.all(commits.map((commit) => commit.sections())))
        await apply(sections?.changes);
      const end = commits.at(-1)?.position ?? last;
      if (commits.length !== end - next + 1) isWhole = false;
      next = end + 1;
    }
    if (isWhole) return;
    state.needsSnapshot = true;
    await this.context.onLost(`part of the snapshot or the commits of group ${name} is gone`);
  }

  async #dropRemovedSteps(state: GroupState): Promise<void> {
    const { graph, onLost } = this.context;
    for (const id of new Set([...Object.keys(state.head.steps), ...state.keys.keys()])) {
      if (graph.step(id)) continue;
      if (state.keys.get(id)?.firstDue('processing') || state.head.steps[id]?.pages?.processing?.next) {
        await onLost(`the step ${id} was removed while it held events`);
      }
      if (state.keys.delete(id)) state.needsSnapshot = true;
      delete state.head.steps[id];
    }
  }

  #empty(position: number): GroupState {
    const { context, place } = this;
    const state = new GroupState(context, place, position, newHead(position, context.services.clock.now()));
    for (const name of siblingsOf(context, place)) state.head.peers[name] = { position: 0 };
    return state;
  }

  async #start(): Promise<GroupState> {
    const { upgrade } = this.context;
    if (this.grouping.parents !== undefined) return this.#inherit(this.grouping.parents);
    const state = this.#empty(-1);
    if (upgrade) Object.assign(state.progressOf({ id: upgrade.step }), progressAfter(upgrade));
    return state;
  }

  async #inherit(count: number): Promise<GroupState> {
    const { context, place } = this;
    const parents: Parent[] = [];
    for (let group = 0; group < count; group++) {
      const range = overlap(rangeOf(group, count), rangeOf(place.group, place.groups));
      if (!range) continue;
      const name = groupName(place.epoch - 1, group);
      const last = await new CommitLog(context.store, name).last();
      const sections = await last?.sections();
      // The clock is beyond any position, since a group makes less than a commit in a millisecond.
      if (!sections) return this.#afterLoss(Math.floor(context.services.clock.now()));
      parents.push({ name, range, position: last!.position, head: unpack<Head>(sections.head).value });
    }
    const state = this.#empty(Math.max(...parents.map(({ position }) => position)));
    state.head = inheritedHead(state.head, parents);
    for (const { name, head, position } of parents) await this.#replay(state, name, head, position);
    state.needsSnapshot = true;
    return state;
  }

  /** Goes on with what the cells and the inboxes still hold. */
  async #afterLoss(position: number): Promise<GroupState> {
    const { graph, onLost } = this.context;
    await onLost(`the commits of group ${this.#name} are gone`);
    const state = this.#empty(position + BEYOND_LOST_COMMITS);
    for (const step of graph.keyedSteps) {
      const pages = { event: { ...FROM_THE_START }, processing: { ...FROM_THE_START } };
      Object.assign(state.progressOf(step), { cellsUntil: NEVER, pages });
    }
    return state;
  }
}
