import type { TimeJoin } from '../../operators/time-join.js';
import { backOff } from '../../support/concurrency.js';
import { TTL_MARGIN } from '../../state/item.js';
import { summarise } from '../../state/packed/checkpoint.js';
import { Entry, orderOf, tagOf } from '../../state/packed/entry.js';
import { EventIndex } from '../../state/packed/event-index.js';
import type { Header } from '../../state/packed/header.js';
import type { GroupLog } from '../../state/packed/group-log.js';
import { isCovered } from '../../state/progress.js';
import type { Incoming } from '../incoming.js';
import type { Chunk, Invocation, JobContext } from '../layout.js';
import { lateRecord } from '../side-records.js';
import { judge, loadNeighbours, type Verdicts } from './judge.js';

export const entryExpiry = (join: TimeJoin, now: number): number => now + join.reach + TTL_MARGIN;

export function nextHeader(log: GroupLog, join: TimeJoin, watermark: number, now: number): Header {
  return { position: log.head.next, watermark, writtenAt: now, expiresAt: entryExpiry(join, now) };
}

const indexOf = (entries: readonly Entry[], events: readonly Incoming[]) =>
  new EventIndex(
    entries,
    events.map(({ key }) => key),
  );

/** Puts one chunk's events for one group in its log, and emits what their arrival gives. */
export class Append {
  constructor(
    private readonly context: JobContext,
    private readonly join: TimeJoin,
    private readonly log: GroupLog,
    private readonly chunk: Chunk<unknown>,
    private readonly invocation: Invocation,
  ) {}

  /** Returns the position of the shard's last entry, if this call wrote or found one. */
  async run(events: readonly Incoming[]): Promise<number | undefined> {
    const { log, join, chunk } = this;
    const { clock, telemetry } = this.context.services;
    const keep = join.emitsOnArrival || events[0]!.hasId;
    let found: number | undefined;
    let draft: Entry | undefined;
    for (let attempt = 0; ; attempt++) {
      await log.catchUp(keep);
      if (attempt === 0) await log.expect(chunk.shard, chunk.progress.heads?.[log.group]);
      const logged = log.head.shards[chunk.shard]?.last;
      if (isCovered(events[0]!.delivery.sequence, logged)) {
        found = (await this.#emitAgain(events)) ?? found;
        events = events.filter(({ delivery }) => !isCovered(delivery.sequence, logged));
        draft = undefined;
        if (events.length === 0) return found;
      }

      for (const event of events) event.watermark = event.watermarkGiven(log.watermark);
      const neighbours = await loadNeighbours(log, join, events);
      const verdicts = judge(join, events, indexOf(neighbours, events));
      draft = this.#entryOf(events, verdicts, draft);
      if (await log.append(draft, keep)) {
        telemetry.count('Duplicates', events.length - verdicts.accepted.length - verdicts.late.length);
        await this.#emit(draft.header, verdicts, [...neighbours, draft], (_, at) => at);
        return draft.header.position;
      }
      telemetry.count('WriteConflicts', 1);
      if (attempt > 0) await backOff(clock, attempt, `other shards keep appending to group ${log.group}`);
    }
  }

  #entryOf(events: readonly Incoming[], { accepted, late }: Verdicts, draft: Entry | undefined): Entry {
    const { join, log } = this;
    const isUnchanged =
      draft?.header.watermark === log.watermark && draft.header.batch!.count === events.length;
    if (isUnchanged && accepted.length === events.length) return draft.movedTo(log.head.next);
    const { side } = events[0]!;
    const batch = {
      shard: this.chunk.shard,
      first: events[0]!.delivery.sequence,
      last: events.at(-1)!.delivery.sequence,
      side: events.every((event) => event.side === side) ? side : undefined,
      ...summarise(accepted, (event) => join.dueAt(event, event.watermark)),
    };
    const header = nextHeader(log, join, log.watermark, this.context.services.clock.now());
    return Entry.of({ ...header, batch }, accepted, late.map(tagOf));
  }

  /** An earlier attempt logged some of these events, and may have failed before it emitted. */
  async #emitAgain(events: readonly Incoming[]): Promise<number | undefined> {
    const earlier = this.log.head.unconfirmed.filter(
      ({ shard, last }) => shard === this.chunk.shard && isCovered(events[0]!.delivery.sequence, last),
    );
    for (const { position } of earlier) {
      for await (const entry of this.log.entries(position, position)) await this.#emitFrom(entry, events);
    }
    return earlier.at(-1)?.position;
  }

  async #emitFrom(entry: Entry, events: readonly Incoming[]): Promise<void> {
    const { batch, watermark } = entry.header;
    if (!batch) return;
    const own = events.filter(
      ({ delivery: { sequence } }) => isCovered(batch.first, sequence) && isCovered(sequence, batch.last),
    );
    for (const event of own) event.watermark = event.watermarkGiven(watermark);
    const rows = new Map(entry.events().map((event, at) => [tagOf(event), at]));
    const lateTags = new Set(entry.late);
    const accepted = own.filter((event) => rows.has(tagOf(event)));
    const late = own.filter((event) => lateTags.has(tagOf(event)));
    const neighbours = this.join.emitsOnArrival ? await loadNeighbours(this.log, this.join, accepted) : [];
    await this.#emit(entry.header, { accepted, late }, neighbours, (event) => rows.get(tagOf(event))!);
  }

  /** What an entry emits depends only on the log before it, so every attempt emits the same. */
  async #emit(
    header: Header,
    { accepted, late }: Verdicts,
    neighbours: readonly Entry[],
    rowOf: (event: Incoming, at: number) => number,
  ): Promise<void> {
    const { outlet } = this.invocation;
    for (const event of late) outlet.add(lateRecord(event));
    if (!this.join.emitsOnArrival) return;
    const logged = indexOf(neighbours, accepted);
    for (const [at, event] of accepted.entries()) {
      const history = logged.history(event.key, orderOf(header.position, rowOf(event, at)));
      for (const match of this.join.onArrival(event, history, header.watermark)) {
        this.context.results.ofMatch(match, event.key, outlet.add);
        if (outlet.isFull) await outlet.flush();
      }
    }
  }
}
