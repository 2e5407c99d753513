// How far each shard has got. Lambda never calls a handler for a quiet shard, so quiet and stuck look alike
// until Kinesis is asked. Asking runs none of the job's code.
import { MINUTE, SECOND } from '../../job/duration.js';
import { inputsOf } from '../../job/graph.js';
import type { Versioned } from '../../state/document.js';
import { inputOf, shardName } from '../../state/inbox.js';
import { type Probe, probesOf } from '../../state/survey-notes.js';
import { inParallel } from '../../support/concurrency.js';
import { isCovered } from '../../support/sequences.js';
import { messageOf } from '../../support/show.js';
import type { JobContext } from '../context.js';
import type { ListedShard, ShardStart } from '../services.js';
import type { InboxView } from './timekeeper.js';

/** A record can be read within this long of its arrival. */
export const READABLE_AFTER = SECOND;

const PROBES_AT_ONCE = 16;
/** A shard allows five reads a second, and Lambda's own poller needs some. */
const READS_PER_PROBE = 3;
const PROBE_EVERY = 800;
const ITERATOR_LIFE = 4 * MINUTE;
/** Arrival stamps are approximate, and so are clocks. */
const TIMESTAMP_SLACK = 30 * SECOND;
/** How much later than its batching window a busy shard's next entry may come. */
const BATCH_SLACK = 500;
const LIST_EVERY = MINUTE;

/** What can be said of the records of a shard that are not in its inbox. */
export interface Finding {
  /** None of them arrived by this time. */
  readonly through: number;
  readonly isUnread: boolean;
  readonly hasEnded: boolean;
  readonly error?: string;
}

export class Survey {
  #listed = new Map<string, ListedShard>();
  #listedAt = -Infinity;
  #stored: Versioned<Readonly<Record<string, Probe>>> = { value: {} };
  readonly #probes = new Map<string, Probe>();
  #hasNews = false;

  /** `isShared` if other groups probe the same shards. */
  constructor(
    private readonly context: JobContext,
    private readonly isShared: boolean,
  ) {}

  get shards(): string[] {
    return [...this.#listed.keys()];
  }

  async begin(): Promise<void> {
    await Promise.all([this.#list(), this.#read()]);
  }

  finding(inbox: InboxView): Finding {
    const probe = this.#probeOf(inbox);
    const listed = inbox.last?.[1] ?? -Infinity;
    if (!probe || !inbox.isAllListed) return { through: listed, isUnread: false, hasEnded: false };
    const isCurrent = probe.after === this.#lastSequence(inbox);
    const unread =
      probe.unread && !isCovered(probe.unread.sequence, this.#lastSequence(inbox)) ? probe.unread : undefined;
    // A shard that closed after it was listed has children that the list lacks.
    const hasEnded = !!probe.hasEnded && this.#listed.get(inbox.shard)?.isClosed !== false;
    const through = Math.max(listed, probe.quietThrough ?? -Infinity, (unread?.arrival ?? -Infinity) - 1);
    return {
      through: hasEnded ? Infinity : through,
      isUnread: unread !== undefined,
      hasEnded,
      error: isCurrent ? probe.error : undefined,
    };
  }

  /** Probes the shards that no batch has spoken for. Returns false if there are shards that `inboxes` lacks. */
  async update(inboxes: readonly InboxView[]): Promise<boolean> {
    const { clock } = this.context.services;
    const stale = () => inboxes.filter((inbox) => this.#needsProbe(inbox));
    if (this.isShared && stale().length > 0) await this.#read();
    const wanted = stale();
    if (wanted.length > 0 && (!this.isShared || (await this.#claim(wanted)))) {
      await inParallel(wanted, PROBES_AT_ONCE, async (inbox) => {
        this.#probes.set(inbox.shard, await this.#probe(inbox));
      });
      this.#hasNews = true;
      if (this.isShared) await this.save();
    }
    const hasClosed = inboxes.some(
      ({ shard }) => this.#probes.get(shard)?.hasEnded && this.#listed.get(shard)?.isClosed === false,
    );
    if (hasClosed || clock.now() - this.#listedAt > LIST_EVERY) await this.#list();
    await this.#checkUnlisted(inboxes);
    const known = new Set(inboxes.map(({ shard }) => shard));
    return this.shards.every((shard) => known.has(shard));
  }

  /** Another run's findings are as good as these, so losing the race is fine. */
  async save(): Promise<boolean> {
    if (!this.#hasNews) return true;
    this.#hasNews = false;
    const outcome = await probesOf(this.context.store).replace(
      this.#stored,
      Object.fromEntries(this.#probes),
    );
    this.#adopt(outcome);
    return outcome.written;
  }

  async #list(): Promise<void> {
    const { job, deployment, services } = this.context;
    const lists = inputsOf(job).map(async ({ name }) => {
      const shards = await services.streams.listShards(deployment.inputs[name]!.stream);
      return shards.map((shard) => [shardName(name, shard.shardId), shard] as const);
    });
    this.#listed = new Map((await Promise.all(lists)).flat());
    this.#listedAt = services.clock.now();
  }

  async #read(): Promise<void> {
    this.#adopt(await probesOf(this.context.store).read());
  }

  #adopt(stored: Versioned<Readonly<Record<string, Probe>>>): void {
    this.#stored = stored;
    for (const [shard, probe] of Object.entries(stored.value)) {
      if (probe.probedAt >= (this.#probes.get(shard)?.probedAt ?? -Infinity)) this.#probes.set(shard, probe);
    }
  }

  /** Tells the other groups that these shards are being probed. */
  #claim(inboxes: readonly InboxView[]): Promise<boolean> {
    const probedAt = this.context.services.clock.now();
    for (const { shard } of inboxes) this.#probes.set(shard, { ...this.#probes.get(shard), probedAt });
    this.#hasNews = true;
    return this.save();
  }

  #lastSequence({ shard, last }: InboxView): string | undefined {
    return last?.[0] ?? this.context.upgrade?.done?.confirmed[shard];
  }

  /** A probe says nothing to a group that has yet to list the records before it. */
  #probeOf(inbox: InboxView): Probe | undefined {
    const probe = this.#probes.get(inbox.shard);
    return probe?.after === undefined || isCovered(probe.after, this.#lastSequence(inbox))
      ? probe
      : undefined;
  }

  #needsProbe(inbox: InboxView): boolean {
    const { pace, services } = this.context;
    const now = services.clock.now();
    const { isUnread, hasEnded } = this.finding(inbox);
    if (!this.#listed.has(inbox.shard) || !inbox.isAllListed || hasEnded) return false;
    if (now - (inbox.writtenAt ?? -Infinity) < pace + BATCH_SLACK) return false;
    return (
      now - (this.#probes.get(inbox.shard)?.probedAt ?? -Infinity) >= (isUnread ? MINUTE / 2 : PROBE_EVERY)
    );
  }

  async #probe(inbox: InboxView): Promise<Probe> {
    const { clock, telemetry } = this.context.services;
    const after = this.#lastSequence(inbox);
    const before = this.#probeOf(inbox);
    const known = before?.after === after ? before : undefined;
    let probe: Probe;
    try {
      probe = await this.#readOn(inbox, after, known);
    } catch (error) {
      if (!known?.error)
        telemetry.warn(`Could not read ${inbox.shard}, so it holds the job: ${messageOf(error)}`);
      const iterator = (error as Error).name === 'ExpiredIteratorException' ? undefined : known?.iterator;
      return { ...known, after, iterator, probedAt: clock.now(), error: messageOf(error).slice(0, 200) };
    }
    const waited = known?.unread;
    if (!waited || probe.unread?.sequence === waited.sequence) return probe;
    if (!probe.unread && !probe.hasEnded && probe.quietThrough! <= waited.arrival)
      return { ...probe, unread: waited };
    await this.#lost(inbox.shard, waited.sequence);
    return probe;
  }

  async #readOn(inbox: InboxView, after: string | undefined, known: Probe | undefined): Promise<Probe> {
    const { deployment, services } = this.context;
    const { streams, clock } = services;
    const { stream } = deployment.inputs[inputOf(inbox.shard)]!;
    const { shardId } = this.#listed.get(inbox.shard)!;
    const isFresh = known && clock.now() - known.probedAt < ITERATOR_LIFE;
    let iterator =
      (isFresh && known.iterator) ||
      (await streams.iterator(stream, shardId, this.#startOf(inbox, after, known)));
    let quietThrough = known?.quietThrough;
    for (let reads = 1; ; reads++) {
      const askedAt = clock.now();
      const { records, next, millisBehind } = await streams.read(stream, iterator, 1);
      const unread = records.find(({ sequence }) => !isCovered(sequence, after));
      const probedAt = clock.now();
      if (unread) return { after, quietThrough, unread, probedAt };
      if (records.length === 0 && millisBehind < Infinity) {
        quietThrough = Math.max(
          quietThrough ?? -Infinity,
          Math.floor(askedAt - millisBehind - READABLE_AFTER),
        );
      }
      if (next === undefined) return { after, quietThrough, hasEnded: true, probedAt };
      iterator = next;
      const isAtTip = records.length === 0 && millisBehind === 0;
      if (isAtTip || reads === READS_PER_PROBE) return { after, quietThrough, iterator, probedAt };
    }
  }

  #startOf({ last }: InboxView, after: string | undefined, known: Probe | undefined): ShardStart {
    const { startAt } = this.context.deployment;
    // From an old position it can take many empty reads to reach the tip.
    const resumeAt = (known?.quietThrough ?? -Infinity) - TIMESTAMP_SLACK;
    const lastArrival = after === undefined ? startAt : (last?.[1] ?? this.context.upgrade?.done?.at);
    if (resumeAt > (lastArrival ?? -Infinity) + TIMESTAMP_SLACK) return { atTime: resumeAt };
    if (after !== undefined) return { afterSequence: after };
    return startAt === undefined ? 'oldest' : { atTime: startAt };
  }

  async #checkUnlisted(inboxes: readonly InboxView[]): Promise<void> {
    for (const [shard, { unread }] of this.#probes) {
      if (this.#listed.has(shard)) continue;
      const inbox = inboxes.find((view) => view.shard === shard);
      if (inbox && !inbox.isAllListed) continue;
      if (inbox && unread && !isCovered(unread.sequence, inbox.last?.[0]))
        await this.#lost(shard, unread.sequence);
      this.#probes.delete(shard);
      this.#hasNews = true;
    }
  }

  #lost(shard: string, sequence: string): Promise<void> {
    return this.context.onLost(
      `records of ${shard}, from ${sequence} on, left Kinesis before they were processed`,
    );
  }
}
