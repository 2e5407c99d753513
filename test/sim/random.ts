/** A seeded source of choices (sfc32). */
export class Random {
  #state;

  constructor(seed) {
    this.#state = Uint32Array.of(0x9e3779b9, seed / 2 ** 32, seed, 1);
    for (let warmUp = 0; warmUp < 12; warmUp++) this.#word();
  }

  #word() {
    const state = this.#state;
    const word = (state[0] + state[1] + state[3]++) >>> 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + word;
    return word;
  }

  next = () => (this.#word() * 2 ** 21 + (this.#word() >>> 11)) / 2 ** 53;
  chance = (probability = 0) => probability > 0 && this.next() < probability;
  int = (low, high) => low + Math.floor(this.next() * (high - low + 1));
  pick = (...choices) => choices[this.int(0, choices.length - 1)];

  /** Text that does not compress. */
  text(length) {
    const words = Uint32Array.from({ length: Math.ceil((length * 3) / 16) }, () => this.#word());
    return Buffer.from(words.buffer).toString('base64').slice(0, length);
  }
}
