/** As the benchmark has it. A short run would get too few or too many, so they are worked out and not played. */
const BATCHES_PER_COLD_START = 100;

/** The keys that ingest looks up in one table, from which follows what a new instance must read again. */
export class LookupCensus {
  readonly #keys = new Set<string>();
  #lookups = 0;

  constructor(private readonly seconds: number) {}

  add(key: string): void {
    this.#keys.add(key);
    this.#lookups++;
  }

  /** Read units a second, given ingest's batches a second. */
  coldReads(batches: number): number {
    const starts = batches / BATCHES_PER_COLD_START;
    // A lookup that would have missed a warm cache too costs nothing more.
    const hitShare = 1 - this.#keys.size / this.#lookups;
    return Math.min(this.#keys.size * starts, this.#lookups / this.seconds) * hitShare;
  }
}
