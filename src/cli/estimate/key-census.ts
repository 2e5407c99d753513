// How many keys a step would see in an hour, from a few minutes. It compares the keys of an early stretch with
// those of a late one: the fewer they share, the more are still unseen. This is Chao's estimator for two samples.

const [EARLY, LATE] = [1, 2];

export interface KeyCount {
  /** Different keys in the time that was asked about. */
  readonly within: number;
  /** Different keys in all time. It is infinite if none recur. */
  readonly ever: number;
}

export class KeyCensus {
  /** The stretches in which each key came. */
  readonly #keys = new Map<string, number>();

  get seen(): number {
    return this.#keys.size;
  }

  add(key: string, stretch: 'early' | 'late' | undefined): void {
    this.#keys.set(key, (this.#keys.get(key) ?? 0) | (stretch ? { early: EARLY, late: LATE }[stretch] : 0));
  }

  /** `stretches` is how many stretches' worth of events come in that time. */
  count(stretches: number): KeyCount {
    let [once, twice] = [0, 0];
    for (const mask of this.#keys.values()) {
      if (mask === EARLY + LATE) twice++;
      else if (mask > 0) once++;
    }
    if (once === 0) return { within: twice, ever: twice };
    if (twice === 0) return { within: (once / 2) * stretches, ever: Infinity };
    const unseen = once ** 2 / (4 * twice);
    const found = unseen * (1 - (1 - once / (once + 2 * unseen)) ** Math.max(0, stretches - 2));
    return { within: once + twice + found, ever: once + twice + unseen };
  }
}
