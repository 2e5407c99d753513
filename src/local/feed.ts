import type { SourcePlan } from '../job/plan.js';
import { earliestTime, type FileRecord, readFileRecords, type ReadOptions } from './file-records.js';

/** How far to look for a first event, which shows whether a format supplies times. */
const LOOKAHEAD = 1000;

export interface FeedSpec {
  readonly input: string;
  readonly path: string;
  /** What messages call the file. */
  readonly label: string;
  readonly sources: readonly SourcePlan[];
  readonly isBroadcast: boolean;
}

/** One file in a replay: its next record, and the watermark that its records so far allow. */
export class Feed {
  /** Whether events carry times of their own. */
  timed = false;
  readonly #records: AsyncGenerator<FileRecord>;
  readonly #ahead: FileRecord[] = [];
  readonly #highestTimes: number[];
  /** For a job's results: the lowest time from each record on, last record first. */
  #lowestUnread?: number[];

  constructor(
    readonly spec: FeedSpec,
    options: ReadOptions,
  ) {
    this.#records = readFileRecords(spec.path, spec.sources, options);
    this.#highestTimes = spec.sources.map(() => -Infinity);
  }

  async open(): Promise<void> {
    const { path, sources } = this.spec;
    if (sources.some(({ upstream }) => upstream))
      this.#lowestUnread = await lowestTimesFromEnd(path, sources);
    let first: FileRecord | undefined;
    do first = await this.#readAhead();
    while (first?.events.length === 0 && this.#ahead.length < LOOKAHEAD);
    this.timed = sources.every(
      ({ time, format }) => time || (format && (!first || earliestTime(first) !== undefined)),
    );
  }

  get head(): FileRecord | undefined {
    return this.#ahead[0];
  }

  get watermark(): number {
    const lowestUnread = this.#lowestUnread?.at(-1);
    if (lowestUnread !== undefined && lowestUnread < Infinity) return lowestUnread - 1;
    return Math.min(
      ...this.spec.sources.map(({ maxOutOfOrder }, at) => this.#highestTimes[at]! - maxOutOfOrder - 1),
    );
  }

  observe(source: SourcePlan, time: number): void {
    const at = this.spec.sources.indexOf(source);
    this.#highestTimes[at] = Math.max(this.#highestTimes[at]!, time);
  }

  async advance(): Promise<void> {
    this.#ahead.shift();
    this.#lowestUnread?.pop();
    if (this.#ahead.length === 0) await this.#readAhead();
  }

  async close(): Promise<void> {
    await this.#records.return(undefined);
  }

  async #readAhead(): Promise<FileRecord | undefined> {
    const { done, value } = await this.#records.next();
    if (done) return undefined;
    this.#ahead.push(value);
    return value;
  }
}

/** A job's results are never late downstream, so their watermark comes from what is still to be read. */
async function lowestTimesFromEnd(path: string, sources: readonly SourcePlan[]): Promise<number[]> {
  const times: number[] = [];
  for await (const record of readFileRecords(path, sources)) times.push(earliestTime(record) ?? Infinity);
  let lowest = Infinity;
  return times.reverse().map((time) => (lowest = Math.min(lowest, time)));
}
