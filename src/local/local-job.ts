// A job deployed on a table alone. This process stands in for Lambda, the bucket and the streams, and scripts its time.
import type { Context } from 'aws-lambda';
import { createHandlers } from '../../lambdas/handlers.js';
import type { Meter } from '../cost/meter.js';
import { MINUTE } from '../job/duration.js';
import { inputsOf } from '../job/graph.js';
import type { JobPlan } from '../job/plan.js';
import { MemoryBucket } from '../memory/memory-bucket.js';
import { collectingSink, NO_STREAMS } from '../memory/no-streams.js';
import { ScriptedTime } from '../memory/scripted-time.js';
import { JobGraph } from '../operators/job-graph.js';
import { LOAD_SHARD } from '../runtime/ingest.js';
import type { InputRecord, Telemetry } from '../runtime/services.js';
import { SideOutputs } from '../state/side-outputs.js';
import type { Table } from '../state/storage.js';
import { systemClock } from '../support/clock.js';
import { digest, hashOf, type Namer } from '../support/digest.js';
import { chunksOf, groupBy } from '../support/lists.js';
import { lambdaRecordOf, shardIdOf } from './lambda-record.js';
import { Turns } from './lookup-order.js';
import { type Moment, type ReplayRecord, spreadKeyOf } from './merge.js';

const CACHE_BYTES = 512 * 1024 * 1024;
const CONTEXT = { getRemainingTimeInMillis: () => 15 * MINUTE } as Context;
/** Lambda's limit. */
const BATCH_SIZE = 10_000;
/** Nothing here fails by chance, so a batch that makes no headway this often never will. */
const ATTEMPTS = 3;

export interface LocalSettings {
  readonly shards: number;
  readonly groups: number;
  readonly batchSize?: number;
  /** Whether all inputs come on one stream. */
  readonly sharesStream: boolean;
  readonly meter: Meter;
  readonly telemetry: Telemetry;
}

/** Records are numbered through their whole input, so names sort in file order, whatever the shards. */
function ordinalNamer(input: string, shardId: string): Namer {
  const tag = digest(shardId.startsWith(LOAD_SHARD) ? `${input}/${shardId}` : input, 4);
  return (ordinal, index) => `${Number(ordinal).toString(36).padStart(6, '0')}${tag}${index}`;
}

export class LocalJob {
  readonly #time = new ScriptedTime(ordinalNamer);
  readonly #handlers: ReturnType<typeof createHandlers>;
  readonly #turns: Turns;
  /** Whether some step has timers or state that go by the clock. */
  readonly #usesClock: boolean;
  readonly #results: string[] = [];

  constructor(
    job: JobPlan,
    private readonly table: Table,
    private readonly settings: LocalSettings,
  ) {
    const { groups, meter, telemetry } = settings;
    const inputs = Object.fromEntries(
      inputsOf(job).map(({ name }) => [name, { stream: this.#streamOf(name) }]),
    );
    const metered = meter.wrapTable(table);
    const graph = new JobGraph(job, this.#streamOf);
    this.#turns = new Turns(graph, groups);
    this.#usesClock = graph.keyedSteps.some(({ keyed }) => keyed!.expiry === 'processing');
    this.#handlers = createHandlers(
      job,
      { table: 'state', bucket: 'bodies', groups, inputs, output: { stream: 'results' } },
      {
        table: () => metered,
        bucket: new MemoryBucket(),
        streams: NO_STREAMS,
        sink: () => collectingSink(({ json }) => this.#results.push(json)),
        clock: systemClock,
        telemetry,
        time: this.#time,
        cacheBytes: CACHE_BYTES,
      },
    );
  }

  /** Hands over plain rows, as the `load` command does. `load` numbers their file. */
  async load(rows: readonly ReplayRecord[], load: number): Promise<void> {
    await this.#deliver(rows.map((row) => this.#recordOf(row, `${LOAD_SHARD}${load}`, true)));
  }

  /** Takes the records in their order, and then moves time to `moment`. Gives the results since the last call. */
  async process(records: readonly ReplayRecord[], moment?: Moment): Promise<string[]> {
    const turns = this.#turns.of(records);
    for (const turn of turns) {
      await this.#ingest(turn);
      if (moment && turn === turns.at(-1)) this.#time.addTick(moment.watermark, moment.now);
      while (!(await this.#handlers.fire({}, CONTEXT)).done);
      this.#time.forget();
    }
    return this.#results.splice(0);
  }

  /** Every side output's records, as JSON. Reading them is not the job's work, so it is not metered. */
  async sideOutputs(): Promise<Map<string, string[]>> {
    const stored = new SideOutputs(this.table, systemClock);
    const outputs = new Map<string, string[]>();
    for (const name of await stored.names()) {
      const pages: string[][] = [];
      for await (const { lines } of stored.read(name)) pages.push(lines);
      outputs.set(name, pages.flat());
    }
    return outputs;
  }

  readonly #streamOf = (input: string): string => (this.settings.sharesStream ? 'inputs' : input);

  async #ingest(records: readonly ReplayRecord[]): Promise<void> {
    const { shards } = this.settings;
    const shardIds = Array.from({ length: shards }, (_, shard) => shardIdOf(shard));
    const byShard = shardIds.map((): InputRecord[] => []);
    let last: ReplayRecord | undefined;
    for (const record of records) {
      const { input } = record.from;
      const isSpread = shards > 1 && !this.#turns.fillsRows(input);
      const shard = isSpread ? (hashOf(spreadKeyOf(record)) >>> 0) % shards : 0;
      const delivered = this.#recordOf(record, shardIds[shard]!);
      const { watermark, arrival } = record;
      if (watermark !== last?.watermark || (this.#usesClock && arrival !== last.arrival))
        this.#time.addTick(watermark, arrival);
      last = record;
      this.#time.addRecord(input, shardIds[shard]!, delivered.kinesis.sequenceNumber);
      byShard[shard]!.push(delivered);
    }
    for (const own of byShard) {
      for (const batch of groupBy(own, ({ fromFile }) => fromFile!.input).values())
        await this.#deliver(batch);
    }
  }

  #recordOf(record: ReplayRecord, shardId: string, bareRow?: boolean): InputRecord {
    const { file, line, from } = record;
    return lambdaRecordOf(record, this.#streamOf(from.input), shardId, {
      file,
      line,
      input: from.input,
      bareRow,
    });
  }

  async #deliver(records: readonly InputRecord[]): Promise<void> {
    for (let batch of chunksOf(records, this.settings.batchSize ?? BATCH_SIZE)) {
      for (let stalled = 0; batch.length > 0;) {
        const [failure] = (await this.#handlers.ingest({ Records: batch }, CONTEXT)).batchItemFailures;
        const done = failure
          ? batch.findIndex(({ kinesis }) => kinesis.sequenceNumber === failure.itemIdentifier)
          : batch.length;
        stalled = done > 0 ? 0 : stalled + 1;
        if (stalled === ATTEMPTS) throw new Error(`The job keeps failing at ${placeOf(batch[0]!)}`);
        batch = batch.slice(Math.max(done, 0));
      }
    }
  }
}

const placeOf = ({ fromFile }: InputRecord) => `${fromFile?.file}:${fromFile?.line}`;
