import { MINUTE, SECOND } from '../../job/duration.js';
import { shardName } from '../../state/inbox.js';
import { surveyNotesOf } from '../../state/survey-notes.js';
import { type Namer, positionNamer } from '../../support/digest.js';
import type { JobContext } from '../context.js';
import type { Deadline } from '../deadline.js';
import type { Waker } from '../waker.js';
import { type LiveTime, LiveTimekeeper } from './live-timekeeper.js';
import type { SavedTime, Timekeeper, TimeSource } from './timekeeper.js';

/** A lookup never misses a row that arrived this long before its event. */
const ROWS_WITHIN = 2 * MINUTE;
/** Scheduled runs can be two minutes apart, so fire is asked for news before a lookup has to wait for it. */
const ASK_AFTER = 80 * SECOND;
const LONGEST_POLL = 5 * SECOND;

/** Time as a deployed job has it. */
export class ShardsAndClock implements TimeSource {
  readonly #namers = new Map<string, Namer>();
  #rowsThrough: Readonly<Record<string, number>> = {};

  constructor(
    private readonly context: JobContext,
    private readonly waker: Waker,
  ) {}

  namerOf(input: string, shardId: string): Namer {
    const shard = shardName(input, shardId);
    if (!this.#namers.has(shard)) this.#namers.set(shard, positionNamer(shard));
    return this.#namers.get(shard)!;
  }

  /** A loaded row is given an arrival long before any real one. */
  wallClockAt(arrival: number): number {
    return arrival < 0 ? this.context.services.clock.now() : arrival;
  }

  async awaitRows(inputs: readonly string[], arrival: number, deadline: Deadline): Promise<boolean> {
    const { store, services } = this.context;
    const gap = () => arrival - Math.min(...inputs.map((input) => this.#rowsThrough[input] ?? -Infinity));
    for (let pause = SECOND / 4; gap() > ASK_AFTER; pause = Math.min(LONGEST_POLL, pause * 1.5)) {
      this.#rowsThrough = (await surveyNotesOf(store).read()).value.rowsThrough ?? {};
      if (gap() > ASK_AFTER) await this.waker.notify();
      if (gap() <= ROWS_WITHIN) break;
      if (deadline.isPastHalfway()) return false;
      await services.clock.sleep(pause);
    }
    return true;
  }

  timekeeper(
    group: { group: number; groups: number },
    saved: SavedTime | undefined,
    floor: number,
  ): Timekeeper {
    return new LiveTimekeeper(this.context, group, saved as LiveTime | undefined, floor);
  }
}
