// A job deployed on the embedded servers, with this process standing in for Lambda.
import type { Context } from 'aws-lambda';
import { createHandlers } from '../../lambdas/handlers.js';
import { MINUTE } from '../job/duration.js';
import { inputsOf, type JobPlan } from '../job/plan.js';
import type { Deployment } from '../runtime/deployment.js';
import type { InputRecord, Moment, Services, Telemetry } from '../runtime/services.js';
import { systemClock } from '../support/clock.js';
import { SideOutputs } from '../state/side-outputs.js';
import { Table } from '../state/table.js';
import { batchesOf, INVOCATION_LIMITS } from './batches.js';
import { LocalStream } from './local-stream.js';
import { partitionKeyOf, type ReplayRecord } from './merge.js';
import type { Meter } from './meter.js';
import type { Servers } from './servers.js';
import { lambdaRecordOf } from './lambda-record.js';
import { Waves } from './waves.js';

type Handlers = ReturnType<typeof createHandlers>;

const TABLE = 'state';
const FIRST_SHARD = 'shardId-000000000000';
const CACHE_BYTES = 512 * 1024 * 1024;
const CONTEXT = { getRemainingTimeInMillis: () => 15 * MINUTE } as Context;
/** Nothing here fails by chance, so a batch that makes no headway this often never will. */
const ATTEMPTS = 3;

export interface LocalSettings {
  readonly shards: number;
  readonly groups?: number;
  readonly batchSize?: number;
  readonly meter: Meter;
  readonly telemetry: Telemetry;
}

/** One shard's share of a round. */
interface ShardWork {
  readonly stream: LocalStream;
  readonly shardId: string;
  readonly records: { readonly record: ReplayRecord; readonly wave: number }[];
}

export class LocalJob {
  readonly #inputs: Map<string, LocalStream>;
  readonly #output: LocalStream;
  readonly #deployment: Deployment;
  readonly #services: Services;
  /** Like Lambda's, each instance serves one invocation at a time and stays warm. */
  readonly #instances = new Map<string, Handlers>();
  #moment: Moment = { watermark: -Infinity, now: 0 };

  constructor(
    private readonly job: JobPlan,
    private readonly servers: Servers,
    private readonly settings: LocalSettings,
  ) {
    const { shards, groups, meter, telemetry } = settings;
    this.#inputs = new Map(
      inputsOf(job).map(({ name }) => [name, new LocalStream(servers, `in-${name}`, shards)]),
    );
    this.#output = new LocalStream(servers, 'out', 1);
    this.#deployment = {
      table: TABLE,
      groups,
      inputs: Object.fromEntries([...this.#inputs].map(([input, { name }]) => [input, { stream: name }])),
      output: { stream: this.#output.name },
    };
    this.#services = {
      dynamodb: meter.wrap(servers.dynamodb),
      kinesis: servers.kinesis,
      clock: systemClock,
      telemetry,
      replay: () => this.#moment,
      cacheBytes: Math.floor(CACHE_BYTES / (this.#inputs.size * shards + 1)),
    };
  }

  async deploy(): Promise<void> {
    await Promise.all([this.servers.createTable(TABLE), ...this.#streams.map((stream) => stream.create())]);
  }

  /** Sends records through their streams to the ingest handler, one poller for each shard. */
  async ingest(records: readonly ReplayRecord[]): Promise<void> {
    const waves: [shard: string, batch: InputRecord[]][][] = [];
    const polls = [...(await this.#put(records))].map(async ([shard, work]) => {
      for (const [wave, batch] of await poll(work)) (waves[wave] ??= []).push([shard, batch]);
    });
    await Promise.all(polls);
    for (const wave of waves) await Promise.all(wave.map(([shard, batch]) => this.#deliver(shard, batch)));
  }

  async fire(moment: Moment): Promise<void> {
    this.#moment = moment;
    while (!(await this.#instance('fire').fire({}, CONTEXT)).done);
  }

  /** The results since the last call, as JSON. */
  async takeResults(): Promise<string[]> {
    const records = await this.#output.read(FIRST_SHARD);
    await Promise.all(this.#streams.map((stream) => stream.freeMemory()));
    return records.map(({ Data }) => Buffer.from(Data!).toString().trimEnd());
  }

  /** Every side output's records, as JSON. Reading them is not the job's work, so it is not metered. */
  async sideOutputs(): Promise<Map<string, string[]>> {
    const stored = new SideOutputs(new Table(this.servers.dynamodb, TABLE, systemClock));
    const outputs = new Map<string, string[]>();
    for (const name of await stored.names()) {
      const pages: string[][] = [];
      for await (const { lines } of stored.read(name)) pages.push(lines);
      outputs.set(name, pages.flat());
    }
    return outputs;
  }

  get #streams(): LocalStream[] {
    return [...this.#inputs.values(), this.#output];
  }

  async #put(records: readonly ReplayRecord[]): Promise<Map<string, ShardWork>> {
    const shardIds = new Map<ReplayRecord, string>();
    const puts = [...this.#inputs].map(async ([input, stream]) => {
      const own = records.filter(({ from }) => from.input === input);
      const placed = await stream.put(
        own.map((record) => ({ Data: record.data, PartitionKey: partitionKeyOf(record) })),
      );
      own.forEach((record, at) => shardIds.set(record, placed[at]!));
    });
    await Promise.all(puts);

    const waves = new Waves(this.job);
    const work = new Map<string, ShardWork>();
    for (const record of records) {
      const [stream, shardId] = [this.#inputs.get(record.from.input)!, shardIds.get(record)!];
      const shard = `${record.from.input}/${shardId}`;
      if (!work.has(shard)) work.set(shard, { stream, shardId, records: [] });
      work.get(shard)!.records.push({ record, wave: waves.place(record, shard) });
    }
    return work;
  }

  async #deliver(shard: string, records: InputRecord[]): Promise<void> {
    const limits = { ...INVOCATION_LIMITS, items: this.settings.batchSize ?? INVOCATION_LIMITS.items };
    for await (let batch of batchesOf(records, limits, ({ kinesis }) => kinesis.data.length)) {
      for (let stalled = 0; batch.length > 0;) {
        const [failure] = (await this.#instance(shard).ingest({ Records: batch }, CONTEXT)).batchItemFailures;
        const done = failure
          ? batch.findIndex(({ kinesis }) => kinesis.sequenceNumber === failure.itemIdentifier)
          : batch.length;
        stalled = done > 0 ? 0 : stalled + 1;
        if (stalled === ATTEMPTS) throw new Error(`The job keeps failing at ${placeOf(batch[0]!)}`);
        batch = batch.slice(Math.max(done, 0));
      }
    }
  }

  #instance(role: string): Handlers {
    const handlers = this.#instances.get(role) ?? createHandlers(this.job, this.#deployment, this.#services);
    this.#instances.set(role, handlers);
    return handlers;
  }
}

const placeOf = ({ fromFile }: InputRecord) => `${fromFile?.file}:${fromFile?.line}`;

/** Reads a shard's new records as Lambda would, but with the replay's positions and times, by wave. */
async function poll({ stream, shardId, records }: ShardWork): Promise<Map<number, InputRecord[]>> {
  const read = await stream.read(shardId);
  if (read.length !== records.length) {
    throw new Error(
      `${records.length} records were put on ${stream.name}/${shardId}, but ${read.length} came back`,
    );
  }
  const waves = new Map<number, InputRecord[]>();
  records.forEach(({ record, wave }, at) => {
    if (!waves.has(wave)) waves.set(wave, []);
    waves
      .get(wave)!
      .push(lambdaRecordOf({ ...record, data: Buffer.from(read[at]!.Data!) }, stream.name, shardId));
  });
  return waves;
}
