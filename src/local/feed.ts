import { sourcesOf } from '../job/graph.js';
import type { SourcePlan } from '../job/plan.js';
import { type JobGraph, portOf, usesOf } from '../operators/job-graph.js';
import { type FileRecord, readFileBatches, readFileRecords, type ReadOptions } from './file-records.js';
import type { InputFile } from './input-files.js';
import { sortedByTime } from './time-order.js';

/** How far to look for a first event, which shows whether a format supplies times. */
const LOOKAHEAD = 1000;

export interface FeedSpec {
  readonly input: string;
  readonly path: string;
  /** What messages call the file, if not by its path. */
  readonly label?: string;
  readonly sources: readonly SourcePlan[];
  readonly isBroadcast: boolean;
  /** Whether some step goes by its watermark. */
  readonly holdsTime: boolean;
  /** Whether it is read in order of time, and not in its own. */
  readonly isSorted: boolean;
}

export function feedSpecOf(graph: JobGraph, { name, file }: InputFile, sortsAll = false): FeedSpec {
  const uses = graph.sourceSteps(name).flatMap(usesOf);
  return {
    input: name,
    path: file,
    sources: sourcesOf(graph.job, name),
    isBroadcast: uses.every((edge) => portOf(edge).takes === 'rules'),
    holdsTime: graph.isTimed(name),
    isSorted: sortsAll || graph.isTable(name),
  };
}

/** One file in a replay: its next record, and the watermark that its records so far allow. */
export class Feed {
  /** Whether events carry times of their own. */
  timed = false;
  /** The most by which an event has trailed an earlier one. */
  disorder = 0;
  readonly #batches: AsyncGenerator<FileRecord[]>;
  /** What has been read and not taken, last record first. */
  #ahead: FileRecord[] = [];
  #isAllRead = false;
  readonly #highestTimes: number[];
  /** For a job's results: the lowest time from each record on, last record first. */
  #lowestUnread?: number[];

  constructor(
    readonly spec: FeedSpec,
    options: ReadOptions,
  ) {
    this.#batches = readFileBatches(spec.path, spec.sources, options);
    this.#highestTimes = spec.sources.map(() => -Infinity);
  }

  async open(): Promise<void> {
    const { path, sources, isSorted } = this.spec;
    const read: FileRecord[] = [];
    const firstEvent = () => read.find(({ events }) => events.length > 0);
    while (!firstEvent() && read.length < LOOKAHEAD && (await this.#readInto(read)));
    const first = firstEvent() ?? read[LOOKAHEAD - 1];
    this.timed = sources.every(
      ({ time, format }) => time || (format && (!first || first.time !== undefined)),
    );
    const sorts = isSorted && this.timed;
    while (sorts && (await this.#readInto(read)));
    this.#ahead = (sorts ? sortedByTime(read) : read).reverse();
    if (!sorts && sources.some(({ upstream }) => upstream))
      this.#lowestUnread = await lowestTimesFromEnd(path, sources);
  }

  get head(): FileRecord | undefined {
    return this.#ahead.at(-1);
  }

  get watermark(): number {
    const lowestUnread = this.#lowestUnread?.at(-1);
    if (lowestUnread !== undefined && lowestUnread < Infinity) return lowestUnread - 1;
    return this.spec.sources.reduce(
      (lowest, { maxOutOfOrder = 0 }, at) => Math.min(lowest, this.#highestTimes[at]! - maxOutOfOrder - 1),
      Infinity,
    );
  }

  /** At most how many of its records have this time or a later one. */
  countFrom(time: number): number {
    if (!this.#isAllRead) return Infinity;
    return this.#ahead.filter((record) => (record.time ?? Infinity) >= time).length;
  }

  observe(source: SourcePlan, time: number): void {
    const at = this.spec.sources.indexOf(source);
    const highest = (this.#highestTimes[at] = Math.max(this.#highestTimes[at]!, time));
    if (!source.upstream) this.disorder = Math.max(this.disorder, highest - time);
  }

  /** A promise only if it must read on. */
  advance(): Promise<void> | undefined {
    this.#ahead.pop();
    this.#lowestUnread?.pop();
    if (this.#ahead.length > 0) return undefined;
    return this.#readInto(this.#ahead).then(() => void this.#ahead.reverse());
  }

  async close(): Promise<void> {
    await this.#batches.return(undefined);
  }

  /** False at the end of the file. */
  async #readInto(records: FileRecord[]): Promise<boolean> {
    const { done = false, value } = await this.#batches.next();
    for (const record of done ? [] : value) records.push(record);
    this.#isAllRead = done;
    return !done;
  }
}

/** A job's results are never late downstream, so their watermark comes from what is still to be read. */
async function lowestTimesFromEnd(path: string, sources: readonly SourcePlan[]): Promise<number[]> {
  const times: number[] = [];
  for await (const { time } of readFileRecords(path, sources)) times.push(time ?? Infinity);
  let lowest = Infinity;
  return times.reverse().map((time) => (lowest = Math.min(lowest, time)));
}
