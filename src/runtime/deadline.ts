import { SECOND } from '../job/duration.js';

/** Kept back for a last commit and for letting go: this much, or a quarter of a short timeout. */
const WIND_DOWN = 30 * SECOND;

/** How much of an invocation is left. */
export class Deadline {
  readonly #allowed: number;
  readonly #reserve: number;

  /** `longestCalls` is kept back too, since calls to a service that have begun are left to end. */
  constructor(
    private readonly remainingMs: () => number,
    longestCalls = 0,
  ) {
    const allowed = (this.#allowed = remainingMs());
    this.#reserve = Math.min(WIND_DOWN, allowed / 4) + Math.min(longestCalls, (allowed * 2) / 3);
  }

  /** Whether only enough time is left to finish what is under way. */
  isNear(ahead = 0): boolean {
    return this.remainingMs() - ahead < this.#reserve;
  }

  /** Whether too little is left to start long work that cannot be cut short. */
  isPastHalfway(): boolean {
    return this.remainingMs() < Math.max(this.#allowed / 2, this.#reserve);
  }
}
