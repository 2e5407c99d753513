const HEX_BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

/** A one-to-one shuffle of the 32-bit integers. */
export function scramble(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return (word ^ (word >>> 16)) >>> 0;
}

function hex(word: number): string {
  return (
    HEX_BYTES[word >>> 24]! +
    HEX_BYTES[(word >>> 16) & 255] +
    HEX_BYTES[(word >>> 8) & 255] +
    HEX_BYTES[word & 255]
  );
}

/** The same seed gives the same draws on any machine. */
export class Random {
  #counter: number;

  constructor(seed: number) {
    this.#counter = scramble(seed);
  }

  /** In `[0, 1)`. */
  fraction(): number {
    return this.#word() / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  /** Zipf's law with exponent 0.5: a rank's chance falls with its square root. */
  skewedBelow(limit: number): number {
    return Math.floor(this.fraction() ** 2 * limit);
  }

  /** Favours the first choices, as real traffic favours a few values. */
  pick<T>(choices: readonly T[]): T {
    return choices[this.skewedBelow(choices.length)]!;
  }

  uuid(): string {
    const version = hex((this.#word() & 0xffff0fff) | 0x4000);
    const variant = hex((this.#word() & 0x3fffffff) | 0x80000000);
    return (
      `${hex(this.#word())}-${version.slice(0, 4)}-${version.slice(4)}-` +
      `${variant.slice(0, 4)}-${variant.slice(4)}${hex(this.#word())}`
    );
  }

  #word(): number {
    this.#counter = (this.#counter + 0x9e3779b9) | 0;
    return scramble(this.#counter);
  }
}

/** The chance that two draws of `skewedBelow(limit)` are equal. */
export function chanceOfSameRank(limit: number): number {
  return (1 + Math.log(limit) / 4) / limit;
}
