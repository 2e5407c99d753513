// A job's bill at a rate: as the construct would deploy it, with longer batching windows, and with what would save most.
import {
  type Bill,
  type FlinkBill,
  monthlyBill,
  monthlyFlinkBill,
  requestDollars,
  type Usage,
} from '../../cost/bill.js';
import { monthlyKinesisBill, shardsNeeded, type StreamTraffic } from '../../cost/kinesis-bill.js';
import { SECOND } from '../../job/duration.js';
import type { JobPlan } from '../../job/plan.js';
import type { InputFile } from '../../local/input-files.js';
import { JobGraph } from '../../operators/job-graph.js';
import { groupBy } from '../../support/lists.js';
import { count } from '../wording.js';
import { measure, type Scenario, totalRate } from './measure.js';
import { RememberedCalls } from './remembered-calls.js';
import { readSample, type Sample, type Warn } from './sample.js';
import type { Rates } from './traffic.js';

const WINDOW_SECONDS = [1, 5, 10];
/** What an on-demand stream starts with. */
const ON_DEMAND_SHARDS = 4;
/** What a 1 GB function takes of a window join, with some time to spare. */
const RECORDS_PER_GROUP = 8000;
/** A sample that is over sooner is repeated, and then compresses better and has fewer keys than real traffic. */
const ENOUGH_SECONDS = 5;
/** How large a record of packed results is taken to be, at most. */
const PACKED_BYTES = 25_000;

export interface EstimateOptions {
  /** Records a second, over the inputs that are not tables or, if all are, over those. */
  readonly rate: number;
  /** Changes a second, for any of the tables. */
  readonly changes: Readonly<Record<string, number>>;
  /** In each provisioned stream. Without it, streams are on-demand. */
  readonly shards?: number;
}

export interface WindowEstimate {
  readonly seconds: number;
  readonly perSecond: Usage;
  /** DynamoDB's and S3's requests. */
  readonly usdPerMillionEvents: number;
  readonly monthlyUsd: Bill;
}

/** Its own `perSecond`, `usdPerMillionEvents` and `monthlyUsd` are for the default window, of a second. */
export interface Estimate extends Omit<WindowEstimate, 'seconds'> {
  readonly rate: number;
  readonly sampledRecords: number;
  readonly tables: Readonly<Record<string, { readonly rows: number; readonly changesPerSecond: number }>>;
  readonly windows: readonly WindowEstimate[];
  readonly kinesis: {
    readonly mode: 'on-demand' | 'provisioned';
    readonly streams: number;
    readonly total: number;
  };
  readonly flink: FlinkBill;
  readonly settings: {
    readonly shards: Readonly<Record<string, number>>;
    readonly groups: number;
    /** Producers need never partition by the join key. */
    readonly partitionByKey: false;
  };
  /** The one prop that would lower the bill most, Kinesis included. */
  readonly bestChange: { readonly prop: string; readonly savesUsd: number } | null;
}

function ratesOf({ traffic, tables }: Sample, { rate, changes: given }: EstimateOptions): Rates {
  const unknown = Object.keys(given).find((name) => !tables.some(({ input }) => input === name));
  if (unknown !== undefined) {
    const known =
      tables.length > 0 ? `Its tables are ${tables.map(({ input }) => input).join(', ')}` : 'It has none';
    throw new Error(`--changes is for a table, and the job has no table named '${unknown}'. ${known}`);
  }
  const others = tables.filter(({ input }) => !Object.hasOwn(given, input));
  const records = others.reduce((sum, table) => sum + table.records, 0);
  const left = Math.max(0, rate - totalRate({ events: 0, changes: given }));
  const assumed = others.map((table) => [
    table.input,
    traffic.length > 0
      ? Math.min(rate, table.changesPerSecond)
      : (left * table.records) / Math.max(1, records),
  ]);
  return { events: traffic.length > 0 ? rate : 0, changes: { ...Object.fromEntries(assumed), ...given } };
}

/** For each input. */
function streamsOf(
  files: readonly InputFile[],
  { traffic, tables }: Sample,
  rates: Rates,
): Map<string, StreamTraffic> {
  const streams = new Map(files.map(({ name }) => [name, { records: 0, bytes: 0 }]));
  const add = (input: string, own: Sample['traffic'], records: number) => {
    const bytes = own.reduce((sum, record) => sum + record.bytes, 0) / Math.max(1, own.length);
    streams.set(input, { records, bytes: bytes * records });
  };
  for (const [input, own] of groupBy(traffic, ({ input }) => input))
    add(input, own, (rates.events * own.length) / traffic.length);
  for (const { input, rows } of tables) add(input, rows, rates.changes[input]!);
  return streams;
}

function windowEstimateOf(seconds: number, perSecond: Usage): WindowEstimate {
  const usdPerMillionEvents = (requestDollars(perSecond) / perSecond.events) * 1e6;
  return { seconds, perSecond, usdPerMillionEvents, monthlyUsd: monthlyBill(perSecond) };
}

export async function estimate(
  job: JobPlan,
  files: readonly InputFile[],
  options: EstimateOptions,
  warn: Warn,
): Promise<Estimate> {
  const graph = new JobGraph(job);
  const sample = await readSample(graph, files, warn);
  const rates = ratesOf(sample, options);
  if (sample.traffic.length < rates.events * ENOUGH_SECONDS) {
    warn(
      `The sample is under ${ENOUGH_SECONDS} s of traffic at this rate, so it is repeated. Real traffic has more ` +
        'keys and compresses less, and may cost more',
    );
  }
  const inputs = streamsOf(files, sample, rates);
  const needed = Math.max(...[...inputs.values()].map(shardsNeeded));
  if ((options.shards ?? needed) < needed)
    throw new Error(`At this rate an input needs ${count(needed, 'shard')}. Raise --shards, or leave it out`);
  const shardsOf = (provisioned: number | undefined) =>
    Object.fromEntries(
      [...inputs].map(([name, own]) => [name, provisioned ?? Math.max(ON_DEMAND_SHARDS, shardsNeeded(own))]),
    );
  const shards = shardsOf(options.shards);
  const groups = graph.keyedSteps.length > 0 ? Math.ceil(totalRate(rates) / RECORDS_PER_GROUP) : 1;
  const scenario: Scenario = {
    job,
    sample,
    rates,
    shards,
    groups,
    batchingWindowMs: SECOND,
    calls: new RememberedCalls(),
    warn,
  };

  const { usage, lasting } = await measure(scenario);
  const windows = [windowEstimateOf(1, usage)];
  for (const seconds of WINDOW_SECONDS.slice(1)) {
    const longer = await measure({ ...scenario, batchingWindowMs: seconds * SECOND }, lasting);
    windows.push(windowEstimateOf(seconds, longer.usage));
  }
  const { perSecond, usdPerMillionEvents, monthlyUsd } = windows[0]!;
  const kinesisWith = (output: StreamTraffic, provisioned = options.shards) =>
    monthlyKinesisBill([...inputs.values(), output], provisioned);
  const { results } = lasting;
  const kinesis = kinesisWith(results);
  if (shardsNeeded(results) > (options.shards ?? Infinity))
    warn(`The results need ${count(shardsNeeded(results), 'shard')}, or packOutput`);

  const savings = windows.map(({ seconds, monthlyUsd: { total } }) => ({
    prop: `maxBatchingWindow: Duration.seconds(${seconds})`,
    savesUsd: monthlyUsd.total - total,
  }));
  const packed = {
    ...results,
    records: Math.min(results.records, Math.max(1, results.bytes / PACKED_BYTES)),
  };
  savings.push({ prop: 'packOutput: true', savesUsd: kinesis - kinesisWith(packed) });
  const fewest = Math.max(needed, shardsNeeded(results));
  if (fewest < (options.shards ?? Infinity)) {
    const { usage: onFewest } = await measure({ ...scenario, shards: shardsOf(fewest) }, lasting);
    const savesUsd = monthlyUsd.total + kinesis - monthlyBill(onFewest).total - kinesisWith(results, fewest);
    savings.push({ prop: `streams: { shards: ${fewest} }`, savesUsd });
  }
  const best = savings.reduce((most, other) => (other.savesUsd > most.savesUsd ? other : most));
  const tables = sample.tables.map(
    ({ input, keys }) => [input, { rows: keys, changesPerSecond: rates.changes[input]! }] as const,
  );
  return {
    rate: options.rate,
    sampledRecords: sample.tables.reduce((sum, { records }) => sum + records, sample.traffic.length),
    tables: Object.fromEntries(tables),
    perSecond,
    usdPerMillionEvents,
    monthlyUsd,
    windows,
    kinesis: { mode: options.shards ? 'provisioned' : 'on-demand', streams: inputs.size + 1, total: kinesis },
    flink: monthlyFlinkBill(job, perSecond),
    settings: { shards, groups, partitionByKey: false },
    bestChange: best.savesUsd >= 1 ? best : null,
  };
}
