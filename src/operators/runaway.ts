import type { SetTimer } from './timers.js';

export const RUNAWAY_TIMERS = 1000;
/** Starts the cause of a timer that another timer set. */
export const SET_BY_TIMER = '+';

/** Notices when one key's timers keep setting timers, and would do so for ever. */
export class Runaway {
  readonly #previous = { event: -Infinity, processing: -Infinity };
  readonly #highest = { event: -Infinity, processing: -Infinity };
  #stepsBack = 0;
  #pastTheEnd = 0;

  sawEvent(): void {
    this.#stepsBack = 0;
  }

  /** Whether too many timers have gone nowhere since time last moved on. */
  isStuck({ kind, time, cause }: SetTimer): boolean {
    const stepsBack = cause.startsWith(SET_BY_TIMER) && time <= this.#previous[kind];
    if (time > this.#highest[kind]) [this.#highest[kind], this.#stepsBack] = [time, 0];
    this.#previous[kind] = time;
    return stepsBack && ++this.#stepsBack > RUNAWAY_TIMERS;
  }

  /** Once the input has ended at `end`: whether too many have been set for after it. */
  isEndless({ time, cause }: SetTimer, end: number): boolean {
    return cause.startsWith(SET_BY_TIMER) && time > end && ++this.#pastTheEnd > RUNAWAY_TIMERS;
  }
}
