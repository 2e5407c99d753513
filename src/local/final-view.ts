import type { TableResult } from '../job/plan.js';
import { compare } from '../support/lists.js';

/** Folds a table's results into its last state. */
export class FinalView {
  readonly #rows = new Map<string, { version: number; line: string | undefined }>();

  take(lines: readonly string[]): void {
    for (const line of lines) {
      const { key, version, deleted } = JSON.parse(line) as TableResult;
      if (version > (this.#rows.get(key)?.version ?? -Infinity))
        this.#rows.set(key, { version, line: deleted ? undefined : line });
    }
  }

  /** The last result of each key that has a row, in the order of the keys' text. */
  lines(): string[] {
    return [...this.#rows].sort(([a], [b]) => compare(a, b)).flatMap(([, { line }]) => line ?? []);
  }
}
