import { SECOND } from '../job/duration.js';

/** Kept back for a last commit and for letting go: this much, or a quarter of a short timeout. */
const WIND_DOWN = 30 * SECOND;

/** How much of an invocation is left. */
export class Deadline {
  readonly #allowed: number;

  constructor(private readonly remainingMs: () => number) {
    this.#allowed = remainingMs();
  }

  /** Whether only enough time is left to finish what is under way. */
  isNear(ahead = 0): boolean {
    return this.remainingMs() - ahead < Math.min(WIND_DOWN, this.#allowed / 4);
  }

  /** Whether too little is left to start long work that cannot be cut short. */
  isPastHalfway(): boolean {
    return this.remainingMs() < this.#allowed / 2;
  }
}
