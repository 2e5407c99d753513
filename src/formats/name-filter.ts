// A format's `table` or `detailType` option. A wrong name would skip every record, so it notes what it skips.
import type { Format } from '../job/format.js';
import { show } from '../support/show.js';
import type { Warn } from './parts.js';

/** A stream of several tables may rightly start with others, so a few skipped records prove nothing. */
const PATIENCE = 1000;
const MOST_NAMES = 20;

// Registered, since a job file may be bundled with its own copy of this package.
const FILTER = Symbol.for('kinesis-join.nameFilter');

/** Without its qualifiers, case and punctuation. */
const bare = (name: string) => name.toLowerCase().replace(/^.*\.|[^\p{L}\p{N}]/gu, '');

export class NameFilter {
  readonly #seen = new Set<string>();
  #skipped = 0;
  #hasMatched = false;
  #warning?: string;

  constructor(
    private readonly option: string,
    private readonly wanted: string | undefined,
  ) {}

  /** A record may be asked for by its `name`, or as `qualifier.name`. */
  accepts(warn: Warn, name: string | undefined, qualifier?: string): boolean {
    const { wanted } = this;
    if (!wanted) return true;
    const fullName = qualifier ? `${qualifier}.${name}` : (name ?? '');
    if (wanted === name || wanted === fullName) return (this.#hasMatched = true);
    if (this.#hasMatched) return false;
    if (this.#seen.size < MOST_NAMES) this.#seen.add(fullName);
    const isNearMiss = bare(wanted) === bare(fullName);
    if (++this.#skipped >= PATIENCE || isNearMiss) this.#warning ??= this.complaint();
    if (this.#warning) warn(this.#warning);
    return false;
  }

  complaint(): string | undefined {
    if (this.#hasMatched || this.#skipped === 0) return undefined;
    const seen = Array.from(this.#seen, show).join(', ');
    return `${this.option}: ${show(this.wanted)} has matched no record so far. Those skipped have ${seen}`;
  }

  attachTo<T>(format: Format<T>): Format<T> {
    return Object.assign(format, { [FILTER]: this });
  }
}

/** For the end of a run: a warning if the source's format has skipped every record by its name. */
export function filterWarning({ name, format }: { name: string; format?: Format }): string | undefined {
  const complaint = (format as { [FILTER]?: NameFilter } | undefined)?.[FILTER]?.complaint();
  return complaint && `source '${name}': ${complaint}`;
}
