// What the first group tells of the inputs: to `status`, to the lag alarm, and to lookups that wait for rows.
import { SECOND } from '../../job/duration.js';
import { START } from '../../operators/event.js';
import { inputOf } from '../../state/inbox.js';
import { type ShardState, type ShardSummary, surveyNotesOf } from '../../state/survey-notes.js';
import type { JobContext } from '../context.js';
import type { Survey } from './survey.js';
import type { InboxView } from './timekeeper.js';
import type { TimedSource } from './watermark.js';

const PUBLISH_EVERY = 20 * SECOND;
/** A record is in its batch for a while, and a probe is a little behind, with nothing amiss. */
const USUAL_LAG = 5 * SECOND;

interface Standing {
  readonly clock: number;
  readonly watermark: number;
  readonly tables: Readonly<Record<string, number | true>>;
  readonly upstreams: Readonly<Record<string, { readonly settled: number }>>;
}

export class InputReport {
  #publishedAt = -Infinity;
  #rowsThrough: Record<string, number> = {};

  constructor(
    private readonly context: JobContext,
    private readonly survey: Survey,
  ) {}

  async publish(
    standing: Standing,
    sources: readonly TimedSource[],
    inboxes: readonly InboxView[],
    isLast: boolean,
  ) {
    const { store, services, pace } = this.context;
    const now = services.clock.now();
    const ready = Object.keys(standing.tables).filter((input) => standing.tables[input] === true);
    const through = (input: string) =>
      Math.min(
        now,
        ...inboxes
          .filter(({ shard }) => inputOf(shard) === input)
          .map((inbox) => this.survey.finding(inbox).through),
      );
    const rowsThrough = Object.fromEntries(ready.map((input) => [input, Math.max(START, through(input))]));
    const hasNewRows = ready.some(
      (input) => rowsThrough[input]! > (this.#rowsThrough[input] ?? -Infinity) + PUBLISH_EVERY,
    );
    if (!hasNewRows && now - this.#publishedAt < (isLast ? Math.min(pace, PUBLISH_EVERY) * 2 : PUBLISH_EVERY))
      return;
    const shards = Object.fromEntries(
      inboxes.map((inbox) => [inbox.shard, this.#summaryOf(inbox, standing, sources)]),
    );
    const notes = { shards, sources: sources.map(({ time }) => time.summary()), rowsThrough };
    await surveyNotesOf(store).update(() => notes);
    [this.#publishedAt, this.#rowsThrough] = [now, rowsThrough];
    services.telemetry.lag('WatermarkLag', this.#lag(standing, Object.values(shards), inboxes));
  }

  #summaryOf(
    inbox: InboxView,
    { clock, upstreams }: Standing,
    sources: readonly TimedSource[],
  ): ShardSummary {
    const { shard, pending, writtenAt = -Infinity } = inbox;
    const { pace, services } = this.context;
    const { isUnread, hasEnded, through, error } = this.survey.finding(inbox);
    const times = sources.map(({ time }) => time).filter(({ plan }) => plan.name === inputOf(shard));
    const upstream = upstreams[inputOf(shard)];
    const watermark = upstream?.settled ?? Math.min(...times.map((time) => time.watermarkOf(shard)));
    const holding = times.find((time) => time.holds(shard, clock));
    const isBehind = inbox.isAllListed && through < services.clock.now() - pace - USUAL_LAG;
    let state: ShardState = 'idle';
    if (hasEnded && pending.length === 0) state = 'drained';
    else if (isBehind)
      state =
        isUnread || (!error && inbox.last && writtenAt > through + pace + USUAL_LAG) ? 'unread' : 'unknown';
    else if (upstream) state = 'upstream';
    else if (holding && watermark === START) state = 'unheard';
    else if (holding) state = clock - holding.saved.activeAt! < holding.idleAfter ? 'active' : 'silent';
    else if (pending.length > 0) state = 'active';
    return {
      state,
      watermark: watermark < Infinity ? watermark : undefined,
      processedAt: inbox.writtenAt,
      error,
    };
  }

  /** How far the watermark trails the clock, while a shard holds it. */
  #lag({ watermark }: Standing, shards: readonly ShardSummary[], inboxes: readonly InboxView[]): number {
    const now = this.context.services.clock.now();
    if (shards.every(({ state }) => state === 'idle' || state === 'drained' || state === 'unheard')) return 0;
    if (watermark > START) return Math.max(0, now - watermark);
    const reached = inboxes.map((inbox) => this.survey.finding(inbox).through).filter(Number.isFinite);
    return now - Math.min(now, ...reached);
  }
}
