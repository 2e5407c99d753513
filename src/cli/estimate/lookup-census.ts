import { lowerBound } from '../../support/lists.js';

/** As the benchmark has it. A short run would get too few or too many, so they are worked out and not played. */
const BATCHES_PER_COLD_START = 100;

/** The keys that ingest looks up in one table, from which follows what a new instance must read again. */
export class LookupCensus {
  readonly #keys = new Set<string>();
  #lookups = 0;
  /** For each key, how many lookups came before its first. */
  readonly #firsts: number[] = [];

  constructor(private readonly seconds: number) {}

  add(key: string): void {
    if (!this.#keys.has(key)) this.#firsts.push(this.#lookups);
    this.#keys.add(key);
    this.#lookups++;
  }

  /** Read units a second, given ingest's batches a second. */
  coldReads(batches: number): number {
    const starts = batches / BATCHES_PER_COLD_START;
    const inOneLife = this.#lookups / this.seconds / starts;
    const keysInOneLife = lowerBound(this.#firsts, (first) => first < inOneLife);
    // A lookup that would have missed a warm cache too costs nothing more.
    const hitShare = 1 - this.#keys.size / this.#lookups;
    return keysInOneLife * starts * hitShare;
  }
}
