import type { OpenGroup } from './pass.js';

/** The groups that an instance has run lately. Any may come next, so memory goes to the one in use. */
export class GroupCache {
  /** The last used is last. */
  readonly #groups = new Map<string, OpenGroup>();

  constructor(private readonly bytes: number) {}

  /** It is out of the cache until it is kept again, so a failure meanwhile leaves nothing half changed. */
  take(name: string): OpenGroup | undefined {
    const group = this.#groups.get(name);
    this.forget(name);
    // Room for one that must be read whole.
    if (!group) this.#shrinkTo(this.bytes / 4, 0);
    return group;
  }

  keep(name: string, group: OpenGroup): void {
    this.forget(name);
    this.#groups.set(name, group);
    this.#shrinkTo(this.bytes, 1);
  }

  forget(name: string): void {
    this.#groups.delete(name);
  }

  #shrinkTo(bytes: number, fewest: number): void {
    let total = [...this.#groups.values()].reduce((sum, { state }) => sum + state.bytes, 0);
    for (const [name, { state }] of this.#groups) {
      if (total <= bytes || this.#groups.size <= fewest) return;
      total -= state.bytes;
      this.forget(name);
    }
  }
}
