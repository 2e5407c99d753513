// What a fire invocation does before it gets to a group: finish an upgrade, see to a change of `groups`,
// and give each of the other groups an invocation of its own.
import { groupName } from '../state/commits.js';
import { Document } from '../state/document.js';
import { type Grouping, groupingOf } from '../state/grouping.js';
import { type GroupNote, groupNoteOf, Lease } from '../state/lease.js';
import { inParallel } from '../support/concurrency.js';
import type { JobContext } from './context.js';
import type { Deadline } from './deadline.js';
import { crossingEdges } from './fire/exchange.js';
import { GroupCache } from './fire/group-cache.js';
import { GroupRun, type Shared } from './fire/group-run.js';
import type { FireRequest } from './services.js';
import type { TimeSource } from './time/timekeeper.js';
import { runUpgrade } from './upgrade/upgrade.js';
import type { Waker } from './waker.js';

export class Fire {
  readonly #shared: Shared;

  constructor(
    private readonly context: JobContext,
    time: TimeSource,
    waker: Waker,
  ) {
    this.#shared = { context, time, waker, cache: new GroupCache(context.stateBytes) };
  }

  /** Returns false if it left work that could be done now. */
  async run({ group }: FireRequest, deadline: Deadline): Promise<boolean> {
    const { wake } = this.context.services;
    const wasUpgrading = this.context.upgrade && !this.context.upgrade.done;
    if (!(await runUpgrade(this.context, deadline))) {
      if (deadline.isNear()) await wake?.({}, 0);
      return false;
    }
    const { grouping, hasChanged } = await this.#settleGrouping();
    const all = [...Array(grouping.groups).keys()];
    if (!wake) return this.#runInTurn(all, grouping, deadline);
    const wanted =
      group === undefined || hasChanged || wasUpgrading ? all : all.filter((one) => one === group);
    await inParallel(wanted.slice(1), 16, (other) => wake({ group: other }, 0));
    const run = wanted.length > 0 ? await this.#take(wanted[0]!, grouping, deadline) : undefined;
    const isDone = (await run?.run()) ?? true;
    // The last group to be sealed starts the new ones.
    if (run?.isSealed && (await this.#areSealed(grouping))) await wake({}, 0);
    // The wake for a change of `groups` has done nothing if it came while the lease was held.
    if (run && !run.isSealed && grouping.next === undefined) {
      const { next } = (await groupingOf(this.context.store).read()).value;
      if (next !== undefined) await wake({ group: wanted[0]! }, 0);
    }
    return isDone;
  }

  /** Groups that send each other events and watermarks need a round for each step that those cross. */
  async #runInTurn(groups: readonly number[], grouping: Grouping, deadline: Deadline): Promise<boolean> {
    const crossings = groups.length > 1 ? crossingEdges(this.context).length : 0;
    for (let rounds = crossings + 1; rounds > 0; rounds--) {
      for (const group of groups) {
        const run = await this.#take(group, grouping, deadline);
        if (run && !(await run.run())) return false;
        if (run?.sentToPeers) rounds = crossings + 1;
      }
    }
    return grouping.next === undefined;
  }

  async #take(group: number, grouping: Grouping, deadline: Deadline): Promise<GroupRun | undefined> {
    const { epoch, groups } = grouping;
    const { time } = this.#shared;
    const lease = await Lease.take(this.context.store, groupName(epoch, group));
    const place = {
      epoch,
      group,
      groups,
      namerOf: (input: string, shardId: string) => time.namerOf(input, shardId),
    };
    return lease && new GroupRun(this.#shared, place, grouping, lease, deadline);
  }

  /** Takes one step towards the number of groups that the deployment asks for. */
  async #settleGrouping(): Promise<{ grouping: Grouping; hasChanged: boolean }> {
    const { store, groups: wanted } = this.context;
    const document = groupingOf(store);
    const known = await document.read();
    const { epoch, groups, next } = known.value;
    let changed: Grouping | undefined;
    if (groups === 0) changed = { epoch, groups: wanted };
    else if (wanted !== (next ?? groups)) changed = { ...known.value, next: wanted };
    else if (next !== undefined && (await this.#areSealed(known.value))) {
      changed = { epoch: epoch + 1, groups: next, parents: groups };
    }
    return {
      grouping: changed ? (await document.replace(known, changed)).value : known.value,
      hasChanged: !!changed,
    };
  }

  async #areSealed({ epoch, groups }: Grouping): Promise<boolean> {
    const { store } = this.context;
    const documents = Array.from({ length: groups }, (_, group) =>
      groupNoteOf(store, groupName(epoch, group)),
    );
    return (await Document.readAll<GroupNote[]>(store, documents)).every(({ value }) => value.isSealed);
  }
}
