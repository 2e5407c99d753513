// A group's commits. Each is one conditional write at the next position, which is the only fence there is.
import { DAY } from '../job/duration.js';
import type { Timer } from '../job/process.js';
import type { Outgoing } from '../operators/outgoing.js';
import { uniqueId } from '../support/clock.js';
import { type BodyRef, readBody, writeBody } from './bodies.js';
import { type Item, TTL_MARGIN } from './item.js';
import type { RecordMark } from './inbox.js';
import type { HashRange } from './key-hash.js';
import { BLOCK_CHARACTERS, blocksOf, joinSections, pack, splitSections } from './packing.js';
import type { PageCursor } from './pages.js';
import type { Store } from './store.js';

/** A snapshot is renewed at this age, so that all a group needs outlasts an outage of `TTL_MARGIN`. */
export const SNAPSHOT_AGE = DAY;
export const COMMIT_LIFE = TTL_MARGIN + SNAPSHOT_AGE;

/** How far a group has taken an inbox, or another group's commits. */
export interface Cursor {
  /** The next one to take from. */
  readonly position: number;
  /** Of that entry, what comes up to here in the order of work has been taken. */
  readonly through?: number;
  /** The last record of the entry before it, and when that was written. */
  readonly last?: RecordMark;
  readonly writtenAt?: number;
  /** For entries that wait for days: when they were last renewed, and how far a renewal under way has got. */
  readonly renewedAt?: number;
  readonly renewing?: number;
}

/** Where one step stands. */
export interface StepProgress {
  /** The watermark of each input. */
  marks: Record<string, number>;
  /** Likewise each input's `arrived`, in a job whose ticks have one. */
  arrivals?: Record<string, number>;
  watermark: number;
  /** Processing time. */
  now: number;
  /** The watermark of its output. */
  sent: number;
  /** No cell holds anything that is needed from this time on, in the step's own kind of time. */
  cellsUntil?: number;
  /** Some cell is large enough that reading a few thousand like it could fill the memory. */
  hasLargeCells?: boolean;
  pages?: Partial<Record<Timer['kind'], PageCursor>>;
  /** The highest time of the events whose ids were first remembered at each time, and of those forgotten. */
  remembered?: [since: number, highest: number][];
  forgotten?: number;
  /** Events that are held until no later than each time met a watermark no lower than its own. */
  holds?: [until: number, watermark: number][];
  /** Format 1 had sent no key's results beyond this watermark. */
  importedThrough?: number;
  /** Cells with a TTL are needed until `until`. The TTLs assume that time trails the clock by about `lag`. */
  expiring?: { until: number; lag: number };
}

/** Keys that a group took over from one that was further on than itself. */
export interface Inherited {
  readonly range: HashRange;
  readonly cursors: Readonly<Record<string, Cursor>>;
  readonly watermarks: Readonly<Record<string, number>>;
}

/** All that a commit says of its group, but for the keys' state. */
export interface Head {
  /** Keys' state as of a position. The commits after it hold the changes since. */
  snapshot: {
    readonly position: number;
    readonly parts: readonly BodyRef[];
    readonly writtenAt: number;
    /** The commits alone bring any state from this position on up to date. */
    readonly replaysFrom: number;
  };
  /** The size of those commits. */
  charactersSince: number;
  /** By inbox. */
  cursors: Record<string, Cursor>;
  /** By the name of each other group whose commits may hold events for this one. */
  peers: Record<string, Cursor & { readonly marks?: Notice['marks'] }>;
  /** The watermark that this group has sent down each edge between groups. */
  marks: Record<string, number>;
  steps: Record<string, StepProgress>;
  /** The timekeeper's own. */
  time?: { readonly clock: number };
  inherited: Inherited[];
}

/** What other groups need of a commit, besides its events. */
export interface Notice {
  /** The watermark that has reached each edge between groups. */
  readonly marks: Readonly<Record<string, number>>;
  /** The group's clock, if the commit has events for others. */
  readonly clock?: number;
  /** It is the group's last. */
  readonly isFinal?: boolean;
}

/** Each is unpacked only when it is needed. */
export interface CommitSections {
  readonly head: Uint8Array;
  readonly notice: Uint8Array;
  readonly changes: Uint8Array;
  /** Events and ticks that steps had no time or room for. */
  readonly backlog: Uint8Array;
  readonly rows: Uint8Array;
  readonly output: Uint8Array;
  /** Events for each group. */
  readonly exchange: readonly Uint8Array[];
}

export interface Commit {
  readonly position: number;
  readonly writtenAt: number;
  /** Undefined if its body is gone. */
  sections(): Promise<CommitSections | undefined>;
}

export function packOutput(records: readonly Outgoing[]): Uint8Array {
  const blocks: Uint8Array[] = [];
  for (let at = 0; at < records.length;) {
    const [targets, texts]: [(string | 0)[], string[]] = [[], []];
    for (let characters = 0; at < records.length && characters < BLOCK_CHARACTERS; at++) {
      const { to, json } = records[at]!;
      targets.push(to ?? 0);
      texts.push(json);
      characters += json.length;
    }
    blocks.push(pack(targets, texts));
  }
  return joinSections(blocks);
}

/** Every record has its id and key in its own text. Reading them is left to the rare run that resends. */
export function unpackOutput(data: Uint8Array): Outgoing[] {
  return [...blocksOf<(string | 0)[]>(data)].flatMap(({ value, texts }) =>
    texts.map((json, at) => {
      const { id, key = null } = JSON.parse(json) as Outgoing;
      return { to: value[at] || undefined, id, key, json };
    }),
  );
}

/** A group's name. A change of `groups` starts a new epoch. */
export const groupName = (epoch: number, group: number): string => `${epoch}/${group}`;

export class CommitLog {
  readonly #pk: string;

  constructor(
    private readonly store: Store,
    name: string,
  ) {
    this.#pk = `commits#${name}`;
  }

  async last(): Promise<Commit | undefined> {
    const item = await this.store.last(this.#pk);
    return item && this.#commitOf(item);
  }

  async list(from: number, limit: number): Promise<Commit[]> {
    return (await this.store.list({ pk: this.#pk, from, limit })).items.map((item) => this.#commitOf(item));
  }

  /** False if another run took the position. */
  async append(position: number, sections: CommitSections): Promise<boolean> {
    const { clock } = this.store;
    const { head, notice, changes, backlog, rows, output, exchange } = sections;
    const expiresAt = clock.now() + COMMIT_LIFE;
    const body = joinSections([head, notice, changes, backlog, rows, output, ...exchange]);
    const { data, ref } = await writeBody(this.store, body, expiresAt);
    const text = JSON.stringify({ writtenAt: clock.now(), ref });
    return this.store.create({
      pk: this.#pk,
      sk: position,
      revision: uniqueId(clock),
      expiresAt,
      text,
      data,
    });
  }

  #commitOf({ sk, text, data }: Item): Commit {
    const { writtenAt, ref } = JSON.parse(text!) as { writtenAt: number; ref?: BodyRef };
    const sections = async () => {
      const body = await readBody(this.store, { data, ref });
      if (!body) return undefined;
      const [head, notice, changes, backlog, rows, output, ...exchange] = splitSections(body);
      return { head, notice, changes, backlog, rows, output, exchange } as CommitSections;
    };
    return { position: Number(sk), writtenAt, sections };
  }
}
