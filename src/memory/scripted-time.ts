// Time for runs on files and for unit tests. The caller says in which order the records come, and where time
// stands between them, so the same script gives the same results on any machine.
import { clampTime } from '../operators/event.js';
import type { SavedTime, Tick, Timekeeper, TimeSource } from '../runtime/time/timekeeper.js';
import { shardName } from '../state/inbox.js';
import { type Namer, positionNamer } from '../support/digest.js';
import { lowerBound } from '../support/lists.js';

export class ScriptedTime implements TimeSource {
  readonly #shards = new Set<string>();
  readonly #namers = new Map<string, Namer>();
  /** By input, then by sequence number. */
  readonly #orders = new Map<string, Map<string, number>>();
  #ticks: { readonly order: number; readonly tick: Tick }[] = [];
  #last = 0;

  constructor(
    private readonly newNamer = (input: string, shardId: string) => positionNamer(shardName(input, shardId)),
  ) {}

  /** Says that a record comes next. Its sequence number must be its input's only one of that value. */
  addRecord(input: string, shardId: string, sequence: string): void {
    this.#shards.add(shardName(input, shardId));
    if (!this.#orders.has(input)) this.#orders.set(input, new Map());
    this.#orders.get(input)!.set(sequence, ++this.#last);
  }

  /** Says where time stands from here on. A watermark of `Infinity` ends the input: every timer fires. */
  addTick(watermark: number, now: number): void {
    this.#ticks.push({ order: ++this.#last, tick: { watermark: clampTime(watermark), now } });
  }

  /** Call once fire is done with all that has been added. */
  forget(): void {
    this.#orders.clear();
    this.#ticks = [];
  }

  namerOf(input: string, shardId: string): Namer {
    const shard = shardName(input, shardId);
    if (!this.#namers.has(shard)) this.#namers.set(shard, this.newNamer(input, shardId));
    return this.#namers.get(shard)!;
  }

  wallClockAt(): number {
    return Date.now();
  }

  async awaitRows(): Promise<boolean> {
    return true;
  }

  /** Every record that has been added must have been ingested before fire runs. */
  timekeeper(_group: unknown, saved: SavedTime | undefined): Timekeeper {
    let clock = saved?.clock ?? 0;
    return {
      begin: async () => {},
      shards: () => [...this.#shards],
      orderOf: (input, { sequence }) => this.#orders.get(input)?.get(sequence) ?? 0,
      horizon: async () => ({ order: this.#last }),
      ticks: (_beats, through) => {
        const upTo = (order: number) => lowerBound(this.#ticks, (tick) => tick.order <= order);
        const ticks = this.#ticks.slice(upTo(clock), upTo(through));
        clock = Math.max(clock, through);
        return ticks;
      },
      save: () => ({ clock }),
      nextLookIn: () => Infinity,
      publish: async () => {},
    };
  }
}
