import { parseJson, stringifyJson } from '../formats/json.js';
import { type Duration, parseDuration } from '../job/duration.js';
import { inputsOf, planOfJob } from '../job/graph.js';
import type { Job } from '../job/stream.js';
import type { Table } from '../job/table.js';
import { checkOptions } from '../job/options.js';
import { show } from '../support/show.js';
import type { JobPlan, Result, TableResult } from '../job/plan.js';
import type { Time } from '../job/time.js';
import type { LateRecord, RejectedRecord } from '../job/side-records.js';
import { parseTime } from '../job/time.js';
import { MemoryTable } from '../memory/memory-table.js';
import { collectingSink, NO_STREAMS } from '../memory/no-streams.js';
import { ScriptedTime } from '../memory/scripted-time.js';
import { Runtime } from '../runtime/runtime.js';
import type { InputRecord } from '../runtime/services.js';
import { systemClock } from '../support/clock.js';
import { SideOutputs } from '../state/side-outputs.js';

const CACHE_BYTES = 256 * 1024 * 1024;
const SHARD = 'shardId-000000000000';
const NO_DEADLINE = () => 2 ** 31;

export interface TestOptions {
  /** Where the clock starts. It is also the time of events from a source with no `time`. Default: 0. */
  now?: Time;
}

/** The deployed runtime on a table in memory, with time under the test's control. */
export class JobDriver<T, R extends Result<T> = Result<T>> {
  /** Every result so far, in the order emitted. */
  readonly results: R[] = [];
  /** What a deployed job would log as warnings. */
  readonly warnings: string[] = [];
  readonly #job: JobPlan;
  readonly #runtime: Runtime;
  readonly #stored: SideOutputs;
  readonly #sideOutputs = new Map<string, unknown[]>();
  readonly #moment: { watermark: number; now: number };
  readonly #time = new ScriptedTime();
  #sequence = 0;
  #queue = Promise.resolve();

  /** @internal */
  constructor(job: Job<T> | Table<T>, options: TestOptions) {
    checkOptions('testJob()', options, { now: 'any' });
    this.#job = planOfJob(job);
    this.#moment = { watermark: -Infinity, now: parseTime(options.now ?? 0) };
    const table = new MemoryTable();
    const inputs = Object.fromEntries(inputsOf(this.#job).map(({ name }) => [name, { stream: name }]));
    this.#stored = new SideOutputs(table, systemClock);
    this.#runtime = new Runtime(
      this.#job,
      { table: 'state', inputs, output: { stream: 'results' } },
      {
        table: () => table,
        streams: NO_STREAMS,
        sink: () => collectingSink(({ json }) => this.results.push(parseJson(json) as R)),
        clock: systemClock,
        telemetry: { count() {}, lag() {}, warn: (message) => this.warnings.push(message), error() {} },
        time: this.#time,
        cacheBytes: CACHE_BYTES,
      },
    );
    this.#time.addTick(this.#moment.watermark, this.#moment.now);
  }

  /** The `value` of every result so far. */
  get values(): T[] {
    return this.results.map(({ value }) => value);
  }

  sideOutput(name: 'late'): LateRecord[];
  sideOutput(name: 'rejected'): RejectedRecord[];
  sideOutput<Value = unknown>(name: string): Result<Value>[];
  sideOutput(name: string): unknown[] {
    return [...(this.#sideOutputs.get(name) ?? [])];
  }

  /**
   * Puts events on an input, a record each. They go as JSON, except bytes, and strings for a source
   * with a `format`. The watermark stays where it is.
   */
  push(input: string, ...events: unknown[]): Promise<void> {
    return this.#inTurn(async () => {
      const sources = inputsOf(this.#job);
      const source = sources.find(({ name }) => name === input);
      if (!source) {
        throw new Error(
          `The job has no input ${show(input)}. Its inputs are ${sources.map(({ name }) => name).join(', ')}`,
        );
      }
      const records = events.map((event) => {
        const isRaw =
          event instanceof Uint8Array || (typeof event === 'string' && (source.format || source.upstream));
        return this.#record(input, Buffer.from(isRaw ? (event as string) : stringifyJson(event)));
      });
      await this.#runtime.ingest(records, NO_DEADLINE);
      await this.#fire();
    });
  }

  /** Declares that no more events up to `time` are expected, and fires what that makes due. */
  advanceWatermark(time: Time): Promise<void> {
    return this.#inTurn(() => {
      const watermark = parseTime(time);
      if (watermark < this.#moment.watermark) {
        throw new RangeError(
          `The watermark is at ${this.#moment.watermark}, and cannot go back to ${show(time)}`,
        );
      }
      return this.#fireAt({ watermark });
    });
  }

  /** Moves processing time, which ends waits, fires its timers and expires state. */
  advanceClock(by: Duration): Promise<void> {
    return this.#inTurn(() =>
      this.#fireAt({ now: this.#moment.now + parseDuration('advanceClock()', by, 0) }),
    );
  }

  /** Ends the input: every window, wait and timer fires. */
  finish(): Promise<void> {
    return this.#inTurn(() => this.#fireAt({ watermark: Infinity }));
  }

  async #fireAt(change: { watermark?: number; now?: number }): Promise<void> {
    Object.assign(this.#moment, change);
    this.#time.addTick(this.#moment.watermark, this.#moment.now);
    await this.#fire();
  }

  async #fire(): Promise<void> {
    while (!(await this.#runtime.fire({}, NO_DEADLINE)).done);
    this.#time.forget();
  }

  #record(input: string, data: Buffer): InputRecord {
    const sequenceNumber = String(++this.#sequence);
    this.#time.addRecord(input, SHARD, sequenceNumber);
    return {
      eventID: `${SHARD}:${sequenceNumber}`,
      eventSourceARN: `stream/${input}`,
      kinesis: {
        data: data.toString('base64'),
        sequenceNumber,
        approximateArrivalTimestamp: this.#moment.now / 1000,
      },
    };
  }

  /** Calls take effect in the order made, even when one is not awaited. */
  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(step).then(() => this.#collectSideOutputs());
    this.#queue = done.catch(() => {});
    return done;
  }

  async #collectSideOutputs(): Promise<void> {
    for (const name of await this.#stored.names()) {
      for await (const { cursor, lines } of this.#stored.read(name)) {
        this.#sideOutputs.set(name, [...this.sideOutput(name), ...lines.map((line) => parseJson(line))]);
        await this.#stored.remove(name, cursor);
      }
    }
  }
}

/** Runs a job inside a unit test, with no servers. */
export function testJob<T>(job: Job<T>, options?: TestOptions): JobDriver<T>;
export function testJob<T>(job: Table<T>, options?: TestOptions): JobDriver<T | null, TableResult<T>>;
export function testJob<T>(job: Job<T> | Table<T>, options: TestOptions = {}): JobDriver<T> {
  return new JobDriver(job, options);
}
