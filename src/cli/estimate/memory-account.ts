// A job deployed in memory, on a virtual clock: its shards and their mappings, its functions, the wake queue and
// the schedule. The engine is the deployed one, on its live time.
import { Meter } from '../../cost/meter.js';
import { MINUTE, SECOND } from '../../job/duration.js';
import { LIMITS } from '../../job/limits.js';
import type { JobPlan } from '../../job/plan.js';
import { lambdaRecordOf, shardIdOf } from '../../local/lambda-record.js';
import { LOAD_SHARD, PartlyIngested } from '../../runtime/ingest.js';
import { Runtime } from '../../runtime/runtime.js';
import type { FireRequest, InputRecord, Services, Sink, Streams, Telemetry } from '../../runtime/services.js';
import type { Bucket, Table } from '../../state/storage.js';
import { chunksOf, groupBy, lowerBound } from '../../support/lists.js';
import type { Traffic } from './traffic.js';
import type { VirtualClock } from './virtual-clock.js';

const CALL_MILLIS = { table: 8, bucket: 50, kinesis: 20 };
const TIMEOUT = 5 * MINUTE;
const BATCH_SIZE = 10_000;
/** A third of a 1 GB function. */
const CACHE_BYTES = 2 ** 30 / 3;
/** Makes sequence numbers as long as real ones, since they are stored. */
const SEQUENCE_DIGITS = 56;

type Role = 'ingest' | 'fire';

/** What one of the two functions has used. */
export class FunctionUse {
  readonly meter = new Meter();
  invocations = 0;
  millis = 0;
}

export interface AccountOptions {
  readonly clock: VirtualClock;
  readonly table: Table;
  readonly bucket: Bucket;
  readonly shards: Readonly<Record<string, number>>;
  readonly batchingWindowMs: number;
  readonly telemetry: Telemetry;
}

interface ShardRecord {
  readonly sequence: string;
  readonly arrival: number;
  /** In the traffic. */
  readonly number: number;
}

export class MemoryAccount {
  readonly use = { ingest: new FunctionUse(), fire: new FunctionUse() };
  readonly output = { records: 0, bytes: 0 };
  wakes = 0;
  readonly #idle: Record<Role, Runtime[]> = { ingest: [], fire: [] };
  /** By input, then by shard. */
  readonly #shards = new Map<string, ShardRecord[][]>();

  constructor(
    private readonly job: JobPlan,
    private readonly traffic: Traffic,
    private readonly options: AccountOptions,
  ) {
    for (const [input, count] of Object.entries(options.shards))
      this.#shards.set(
        input,
        Array.from({ length: count }, () => []),
      );
    traffic.arrivals.forEach(({ record, at }, number) => {
      const shards = this.#shards.get(record.input)!;
      const sequence = String(number).padStart(SEQUENCE_DIGITS - 1, '0');
      shards[Math.floor(options.clock.random() * shards.length)]!.push({
        sequence: `4${sequence}`,
        arrival: at,
        number,
      });
    });
  }

  /** Fills the tables if asked to, and then starts the mappings and the schedule. */
  async start(fillsTables: boolean): Promise<void> {
    const { clock } = this.options;
    const { rows, arrivals } = this.traffic;
    for (const [input, own] of groupBy(fillsTables ? rows.entries() : [], ([, { record }]) => record.input)) {
      const records = own.map(([at, row]) => {
        const data = Buffer.from(String(arrivals.length + at));
        return lambdaRecordOf({ ordinal: at + 1, data, arrival: row.at }, input, LOAD_SHARD);
      });
      for (const batch of chunksOf(records, BATCH_SIZE)) await this.#deliver(batch);
    }
    for (const [input, shards] of this.#shards)
      shards.forEach((records, shard) => clock.start(this.#poll(input, shardIdOf(shard), records)));
    clock.start(this.#schedule());
  }

  async #schedule(): Promise<void> {
    for (const { clock } = this.options; ; await clock.sleep(MINUTE)) clock.start(this.#fire({}));
  }

  async #poll(input: string, shardId: string, records: readonly ShardRecord[]): Promise<void> {
    const { clock, batchingWindowMs } = this.options;
    const phase = Math.floor(clock.random() * batchingWindowMs);
    for (let next = 0; next < records.length;) {
      const from = Math.max(clock.now() + 1, records[next]!.arrival);
      const due = Math.ceil((from - phase) / batchingWindowMs) * batchingWindowMs + phase;
      await clock.sleep(
        Math.min(due, Math.max(clock.now(), records[next + BATCH_SIZE]?.arrival ?? due)) - clock.now(),
      );
      const end = Math.min(
        next + BATCH_SIZE,
        lowerBound(records, ({ arrival }) => arrival <= clock.now()),
      );
      const batch = records.slice(next, (next = end)).map(({ sequence: ordinal, arrival, number }) => {
        return lambdaRecordOf({ ordinal, arrival, data: Buffer.from(String(number)) }, input, shardId);
      });
      await this.#deliver(batch);
    }
  }

  /** The job skips the records of a batch that it has already taken. */
  async #deliver(batch: readonly InputRecord[]): Promise<void> {
    try {
      await this.#invoke('ingest', (runtime, remainingMs) => runtime.ingest(batch, remainingMs));
    } catch (error) {
      if (!(error instanceof PartlyIngested)) throw error;
      await this.#deliver(batch);
    }
  }

  #fire(request: FireRequest): Promise<void> {
    return this.#invoke('fire', (runtime, remainingMs) => runtime.fire(request, remainingMs));
  }

  /** Time is added as it passes, since a run of fire lasts for minutes. */
  readonly #running = new Set<{ readonly role: Role; countedAt: number }>();

  /** Brings `use` up to date with the invocations that are still running. */
  settle(): void {
    const now = this.options.clock.now();
    for (const invocation of this.#running) {
      this.use[invocation.role].millis += now - invocation.countedAt;
      invocation.countedAt = now;
    }
  }

  async #invoke(
    role: Role,
    run: (runtime: Runtime, remainingMs: () => number) => Promise<unknown>,
  ): Promise<void> {
    const { clock } = this.options;
    const runtime = this.#idle[role].pop() ?? this.#newInstance(role);
    const invocation = { role, countedAt: clock.now() };
    const deadline = clock.now() + TIMEOUT;
    this.use[role].invocations++;
    this.#running.add(invocation);
    try {
      await run(runtime, () => deadline - clock.now());
    } finally {
      this.settle();
      this.#running.delete(invocation);
      this.#idle[role].push(runtime);
    }
  }

  #newInstance(role: Role): Runtime {
    const { clock, table, bucket, telemetry, batchingWindowMs } = this.options;
    const { meter } = this.use[role];
    const inputs = Object.fromEntries([...this.#shards.keys()].map((stream) => [stream, { stream }]));
    const metered = this.#slowed(meter.wrapTable(table), CALL_MILLIS.table);
    const services: Services = {
      table: () => metered,
      bucket: this.#slowed(meter.wrapBucket(bucket), CALL_MILLIS.bucket),
      streams: this.#slowed(this.#streams, CALL_MILLIS.kinesis),
      sink: () => this.#sink,
      clock,
      telemetry,
      cacheBytes: CACHE_BYTES,
      wake: async (request, delayMs) => {
        this.wakes++;
        clock.start(
          clock
            .sleep(Math.ceil(delayMs / SECOND) * SECOND + CALL_MILLIS.kinesis)
            .then(() => this.#fire(request)),
        );
      },
    };
    const deployment = {
      table: 'state',
      bucket: 'bodies',
      batchingWindowMs,
      inputs,
      output: { stream: 'results' },
    };
    return new Runtime(this.job, deployment, services);
  }

  /** `service` is a plain object of async functions. */
  #slowed<Service extends object>(service: Service, millis: number): Service {
    const methods = Object.entries(service) as [string, (...args: unknown[]) => unknown][];
    const slow = methods.map(([name, method]) => [
      name,
      (...args: unknown[]) => this.options.clock.sleep(millis).then(() => method(...args)),
    ]);
    return Object.fromEntries(slow) as Service;
  }

  readonly #sink: Sink = {
    limits: { records: 500, bytes: 5 * 2 ** 20, recordBytes: LIMITS.resultBytes },
    send: async (records) => {
      this.output.records += records.length;
      for (const { json } of records) this.output.bytes += json.length;
      await this.options.clock.sleep(CALL_MILLIS.kinesis);
      return [];
    },
  };

  /** An iterator is a shard's number and a place in it. */
  readonly #streams: Streams = {
    listShards: async (stream) =>
      this.#shards.get(stream)!.map((_, shard) => ({ shardId: shardIdOf(shard), isClosed: false })),
    iterator: async (stream, shardId, start) => {
      const shard = Number(/\d+/.exec(shardId));
      const isBefore = ({ sequence, arrival }: ShardRecord) =>
        start !== 'oldest' && ('atTime' in start ? arrival < start.atTime : sequence <= start.afterSequence);
      return `${shard} ${lowerBound(this.#shards.get(stream)![shard]!, isBefore)}`;
    },
    read: async (stream, iterator, limit) => {
      const [shard, from] = iterator.split(' ').map(Number) as [number, number];
      const now = this.options.clock.now();
      const all = this.#shards.get(stream)![shard]!;
      const records = all.slice(from, from + limit).filter(({ arrival }) => arrival <= now);
      const next = from + records.length;
      return {
        records,
        next: `${shard} ${next}`,
        millisBehind: Math.max(0, now - (all[next]?.arrival ?? now)),
      };
    },
  };
}
