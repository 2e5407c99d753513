/** An allowance for each second, of which one second's worth can be saved up. */
export class RateLimit {
  #left;
  #at = -Infinity;

  constructor(private readonly perSecond) {
    this.#left = perSecond;
  }

  /** Milliseconds until `amount` is allowed. */
  wait(now, amount = 1) {
    this.#left = Math.min(this.perSecond, this.#left + ((now - this.#at) * this.perSecond) / 1000);
    this.#at = now;
    return Math.max(0, Math.ceil(((Math.min(amount, this.perSecond) - this.#left) * 1000) / this.perSecond));
  }

  /** May go into debt. */
  spend(now, amount = 1) {
    this.wait(now);
    this.#left -= amount;
  }
}

/** An error that the simulated AWS caused, and that the product is not to blame for. */
export function faultError(name) {
  return Object.assign(new Error(name), { name, isFault: true });
}

export const OVER_LIMIT = 'ProvisionedThroughputExceededException';
