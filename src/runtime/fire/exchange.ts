// With several groups, a step's result may have its next key in another group. It then travels in the
// commit, which the other groups read as one more inbox, together with the watermark that it carries.
import { END, START } from '../../operators/event.js';
import { type Edge, portOf } from '../../operators/job-graph.js';
import { CommitLog, groupName, type Head, type Notice } from '../../state/commits.js';
import { type Reader, unpackForGroup } from '../../state/entry-body.js';
import { groupOf } from '../../state/key-hash.js';
import type { Message } from '../../state/messages.js';
import { unpack } from '../../state/packing.js';
import { inParallel } from '../../support/concurrency.js';
import type { JobContext } from '../context.js';
import type { Work } from '../flow.js';
import type { Tick } from '../time/timekeeper.js';
import { wasTaken } from './intake.js';

const COMMITS_AT_ONCE = 10;
/** Groups that keep up are never further apart than this. */
const PASSES_APART = 2;
/** When a deploy gives a running job its first edge between groups, nothing older than this can have crossed it. */
const RECENT_COMMITS = 600;

export interface GroupPlace extends Reader {
  readonly epoch: number;
}

const epochOf = (name: string) => Number.parseInt(name);
const nameOf = ({ step, port }: Edge) => `${step.id}/${port}`;

const arrivalOf = (edge: Edge) => `${nameOf(edge)}/arrived`;

export function crossingEdges({ graph }: JobContext): Edge[] {
  return graph.steps.flatMap((step) =>
    step.crossesGroups.flatMap((crosses, port) => (crosses ? [{ step, port }] : [])),
  );
}

/** The groups whose commits this one must read. */
export function siblingsOf(context: JobContext, { epoch, group, groups }: GroupPlace): string[] {
  if (crossingEdges(context).length === 0) return [];
  return [...Array(groups).keys()].filter((other) => other !== group).map((other) => groupName(epoch, other));
}

/** One pass's dealings with the other groups. */
export class Exchange {
  /** For the other groups. */
  readonly outgoing: Message[] = [];
  /** The clock at which a commit that was left can be taken. */
  deferredUntil = Infinity;
  /** The groups that may have more commits than were read. */
  readonly #hasFullPage = new Set<string>();

  constructor(
    private readonly context: JobContext,
    private readonly place: GroupPlace,
    private readonly head: Head,
  ) {}

  get hasMore(): boolean {
    return this.#hasFullPage.size > 0;
  }

  get hasPeers(): boolean {
    return Object.keys(this.head.peers).length > 0;
  }

  /** Returns true if the work is an event for another group. */
  readonly route = (edge: Edge, { event, tick }: Work): boolean => {
    const { group, groups } = this.place;
    if (groups === 1 || !edge.step.crossesGroups[edge.port]) return false;
    if (tick) this.head.marks[nameOf(edge)] = tick.watermark;
    if (tick?.arrived !== undefined) this.head.marks[arrivalOf(edge)] = tick.arrived;
    if (tick || groupOf(event.key, groups) === group) return false;
    this.outgoing.push({
      step: edge.step.id,
      port: edge.port,
      event,
      at: 0,
      sequence: event.origin?.sequenceNumber ?? '',
    });
    return true;
  };

  /** The events that the other groups have sent since the last pass. */
  async take(): Promise<Message[]> {
    const { context, head } = this;
    // Events from a group that is far ahead would miss rows that are still unread here, and their waits would end early.
    // Where rows cross groups too, `rowsThrough` keeps the groups together, and waiting for both could stall them.
    const clock = this.rowsThrough < Infinity ? Infinity : (head.time?.clock ?? START);
    for (const name of siblingsOf(context, this.place)) {
      if (head.peers[name]) continue;
      const last = await new CommitLog(context.store, name).last();
      head.peers[name] = { position: Math.max(0, (last?.position ?? 0) - RECENT_COMMITS) };
    }
    const names = Object.keys(head.peers);
    const received: Message[][] = [];
    // A key's events from an earlier epoch must come before any from this one, so those are all taken at once.
    const earlier = names.filter((name) => epochOf(name) < this.place.epoch);
    for (const name of earlier.sort((a, b) => epochOf(a) - epochOf(b))) {
      do received.push(await this.#takeFrom(name));
      while (this.#hasFullPage.delete(name));
      delete head.peers[name];
    }
    const fresh: Message[][] = [];
    const siblings = names.filter((name) => !earlier.includes(name));
    await inParallel([...siblings.entries()], 16, async ([at, name]) => {
      fresh[at] = await this.#takeFrom(name, clock);
    });
    return [...received, ...fresh].flat();
  }

  /** The changes that arrived by this time have reached every lookup. Infinite if no rows cross between groups. */
  get rowsThrough(): number {
    const edges = this.hasPeers ? crossingEdges(this.context) : [];
    const names = edges.filter((edge) => portOf(edge).takes === 'rows').map(arrivalOf);
    return Math.min(...names.flatMap((name) => [this.head.marks[name] ?? START, this.#remoteMark(name)]));
  }

  /** The lowest that the other groups have sent down an edge. */
  remoteTick(edge: Edge): Tick {
    const arrived = this.rowsThrough < Infinity ? this.#remoteMark(arrivalOf(edge)) : undefined;
    return { watermark: this.#remoteMark(nameOf(edge)), now: START, arrived, isRemote: true };
  }

  #remoteMark(name: string): number {
    return Math.min(END, ...Object.values(this.head.peers).map(({ marks }) => marks?.[name] ?? START));
  }

  async #takeFrom(name: string, clock = Infinity): Promise<Message[]> {
    const { context, head } = this;
    const commits = await new CommitLog(context.store, name).list(
      head.peers[name]!.position,
      COMMITS_AT_ONCE,
    );
    const bodies = await Promise.all(commits.map((commit) => commit.sections()));
    const messages: Message[] = [];
    if (commits.length === COMMITS_AT_ONCE) this.#hasFullPage.add(name);
    for (const [at, { position }] of commits.entries()) {
      const [sections, known] = [bodies[at], head.peers[name]!];
      const notice = sections && unpack<Notice>(sections.notice).value;
      const needed = (notice?.clock ?? -Infinity) - PASSES_APART * context.pace;
      if (needed > clock) {
        this.deferredUntil = Math.min(this.deferredUntil, needed);
        this.#hasFullPage.delete(name);
        break;
      }
      if (!sections || (known.marks && position > known.position)) {
        await context.onLost(
          `commits of group ${name} from ${known.position} on are gone, with its events for others`,
        );
      }
      for (const message of unpackForGroup(sections?.exchange ?? [], this.place)) {
        if (!wasTaken(head.inherited, name, message.key, position, 0)) messages.push(message);
      }
      head.peers[name] = {
        position: position + 1,
        marks: notice?.marks ?? known.marks,
      };
    }
    return messages;
  }
}
