// What one source's beats say of time. The clock here is the arrival time that the group has reached, and not
// the wall's, so a backlog is judged as it would have been live.
import { HOUR, MINUTE, SECOND } from '../../job/duration.js';
import type { SourcePlan } from '../../job/plan.js';
import { START } from '../../operators/event.js';
import { isFuture } from '../../operators/rows.js';
import type { Beat } from '../../state/entry-body.js';
import type { SourceSummary } from '../../state/survey-notes.js';
import { enoughFor, learn, MOST_DELAY, MOST_DISORDER, type Spread } from './spread.js';

const IDLE_AFTER = 30 * SECOND;
const LEAST_DISORDER = 2 * SECOND;
const LONGEST_OUTAGE = HOUR;
/** An input is steadily busy while its pauses are under a quarter of its run, within these bounds. */
const STEADY_PAUSE = { least: MINUTE, most: 5 * MINUTE };
/** A table's first rows are usually a dump, whose ages say nothing of how its changes are delivered. */
const TABLE_DUMP = MINUTE;

interface ShardTime {
  /** When it last had an event that was on time or, before any, when the wait for one began. */
  activeAt: number;
  highest?: number;
  /** Times a little in the future. Each counts once the clock has come near it. */
  ahead?: number[];
}

export interface SavedSource {
  readonly shards: Record<string, ShardTime>;
  firstAt?: number;
  activeAt?: number;
  busySince?: number;
  /** After a silence its shards come back one by one, so until this time none is idle. */
  resumingUntil?: number;
  readonly disorder: Spread;
  readonly delay: Spread;
}

const clamp = (value: number, least: number, most: number) => Math.max(least, Math.min(most, value));

export class SourceTime {
  #disorder = 0;
  #delay = 0;

  constructor(
    readonly plan: SourcePlan,
    private readonly isTable: boolean,
    readonly saved: SavedSource = { shards: {}, disorder: {}, delay: {} },
  ) {
    this.#relearn();
  }

  get maxOutOfOrder(): number {
    return this.plan.maxOutOfOrder ?? Math.max(LEAST_DISORDER, this.#disorder);
  }

  get idleAfter(): number {
    return this.plan.idleAfter ?? IDLE_AFTER;
  }

  /** How long the whole input is waited for once it falls silent. */
  get patience(): number {
    const { activeAt = 0, busySince = 0 } = this.saved;
    return this.plan.idleAfter ?? clamp(activeAt - busySince, IDLE_AFTER, LONGEST_OUTAGE);
  }

  get highest(): number {
    return Object.values(this.saved.shards).reduce(
      (high, { highest = START }) => Math.max(high, highest),
      START,
    );
  }

  /** Starts the wait for shards that are new, and forgets those that are gone. */
  setShards(shards: readonly string[], clock: number): void {
    const known = this.saved.shards;
    for (const shard of shards) known[shard] ??= { activeAt: clock };
    for (const shard in known) if (!shards.includes(shard)) delete known[shard];
  }

  /** `isLive` says whether the job's events are keeping up with the clock. */
  hear(name: string, beat: Beat, watermark: number, isLive: boolean): void {
    const { saved } = this;
    const shard = (saved.shards[name] ??= { activeAt: beat.to });
    saved.firstAt ??= beat.to;
    learn(saved.disorder, beat.disorder, beat.to);
    if (!this.isTable || beat.to > saved.firstAt + TABLE_DUMP) learn(saved.delay, beat.delay, beat.to);
    this.#relearn();
    if (beat.ahead !== undefined) (shard.ahead ??= []).push(beat.ahead);
    if (beat.highest === undefined || beat.highest <= watermark) return;
    // A device whose clock is stuck would otherwise hold the watermark below its own time, and so never be late.
    const isStuck = isLive && beat.highest <= (shard.highest ?? START) && beat.highest < beat.to - HOUR;
    if (!isStuck) this.#raise(shard, beat.highest, beat.to);
  }

  /** Goes on from a time that the shard had reached before an upgrade. */
  takeOver(name: string, highest: number, activeAt: number): void {
    this.#raise((this.saved.shards[name] ??= { activeAt }), highest, activeAt);
  }

  /** Counts the times that were in the future, and are no longer. */
  reach(clock: number): void {
    for (const shard of Object.values(this.saved.shards)) {
      const near = shard.ahead?.filter((time) => !isFuture(time, clock)) ?? [];
      if (near.length === 0) continue;
      const highest = Math.min(clock, Math.max(...near));
      this.#raise(shard, highest, highest);
      shard.ahead = shard.ahead!.filter((time) => isFuture(time, clock));
      if (shard.ahead.length === 0) delete shard.ahead;
    }
  }

  watermarkOf(shard: string): number {
    const highest = this.saved.shards[shard]?.highest;
    return highest === undefined ? START : highest - this.maxOutOfOrder - 1;
  }

  /** Whether the watermark waits for the shard. */
  holds(name: string, clock: number): boolean {
    const shard = this.saved.shards[name];
    if (!shard || clock - shard.activeAt < this.idleAfter) return true;
    if (this.plan.idleAfter !== undefined) return false;
    const { activeAt = -Infinity, resumingUntil = -Infinity } = this.saved;
    // In what may be an outage, the shards that were active when it began are waited for.
    const isAwaited = clock - activeAt < this.patience && activeAt - shard.activeAt < IDLE_AFTER;
    return isAwaited || clock < resumingUntil;
  }

  /** As far as time may go while the input is silent. */
  trailing(clock: number): number {
    const delay = this.plan.idleAfter === undefined ? this.#delay : 0;
    return Math.max(this.highest, clock - delay) - this.maxOutOfOrder - 1;
  }

  summary(): SourceSummary {
    const { name, maxOutOfOrder, idleAfter } = this.plan;
    return {
      input: name,
      maxOutOfOrder: this.maxOutOfOrder,
      idleAfter: this.patience,
      deliveryDelay: idleAfter === undefined ? this.#delay : 0,
      learnt: [
        ...(maxOutOfOrder === undefined ? ['maxOutOfOrder'] : []),
        ...(idleAfter === undefined ? ['idleAfter', 'deliveryDelay'] : []),
      ],
    };
  }

  #raise(shard: ShardTime, time: number, clock: number): void {
    const { saved } = this;
    const { activeAt = clock, busySince = clock } = saved;
    const pause = clock - activeAt;
    const isSteady = pause <= clamp((activeAt - busySince) / 4, STEADY_PAUSE.least, STEADY_PAUSE.most);
    saved.busySince = isSteady ? busySince : clock;
    if (pause >= IDLE_AFTER) saved.resumingUntil = clock + Math.min(IDLE_AFTER, pause / 4);
    saved.activeAt = Math.max(activeAt, clock);
    shard.activeAt = Math.max(shard.activeAt, clock);
    shard.highest = Math.max(shard.highest ?? time, time);
  }

  #relearn(): void {
    if (this.plan.maxOutOfOrder === undefined) this.#disorder = enoughFor(this.saved.disorder, MOST_DISORDER);
    if (this.plan.idleAfter === undefined) this.#delay = enoughFor(this.saved.delay, MOST_DELAY);
  }
}
