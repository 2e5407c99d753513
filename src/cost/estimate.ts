import { inputsOf, type JobPlan } from '../job/plan.js';
import { Feed } from '../local/feed.js';
import { type InputFile, sourcesOf } from '../local/input-files.js';
import { Merge, type ReplayRecord } from '../local/merge.js';
import { type Bill, monthlyBill, monthlyFlinkBill, type Usage } from './bill.js';
import { meterSample } from './sample.js';
import { recommendedSettings, type Settings } from './settings.js';

/** The sample is cut to ten minutes at the rate, within these bounds. */
const SAMPLE = { seconds: 600, fewest: 2000, most: 200_000 };
/** With fewer, the first batches and half-filled ones weigh too much. */
const ENOUGH_SECONDS = 5;

export interface Estimate {
  readonly rate: number;
  readonly sampledRecords: number;
  readonly perSecond: Usage;
  readonly monthlyUsd: Bill;
  readonly flink: { readonly kpus: number; readonly total: number };
  readonly settings: Settings;
}

type Warn = (message: string) => void;

async function readSample(
  job: JobPlan,
  inputs: readonly InputFile[],
  most: number,
  warn: Warn,
): Promise<ReplayRecord[]> {
  const feeds = inputs.map(({ name, file }) => {
    const spec = {
      input: name,
      path: file,
      label: file,
      sources: sourcesOf(job, name),
      isBroadcast: name === job.broadcast?.name,
    };
    return new Feed(spec, { warn });
  });
  try {
    await Promise.all(feeds.map((feed) => feed.open()));
    const merge = new Merge(feeds);
    const records: ReplayRecord[] = [];
    for (let feed; records.length < most && (feed = merge.upcoming());) records.push(await merge.take(feed));
    return records;
  } finally {
    await Promise.all(feeds.map((feed) => feed.close()));
  }
}

/** `rate` is records a second over all inputs, shared between them as in the sample. */
export async function estimate(
  job: JobPlan,
  inputs: readonly InputFile[],
  rate: number,
  warn: Warn,
): Promise<Estimate> {
  const most = Math.min(SAMPLE.most, Math.max(SAMPLE.fewest, rate * SAMPLE.seconds));
  const read = await readSample(job, inputs, most, warn);
  const records = read.filter(({ events }) => events.length > 0);
  if (records.length === 0)
    throw new Error('The sample has no events that the job can read. `kinesis-join run` says why');
  if (records.length < rate * ENOUGH_SECONDS) {
    warn(
      `The sample is under ${ENOUGH_SECONDS} s of traffic at this rate, so its batches are small and the estimate is high`,
    );
  }

  const rateOf = (input: string) => {
    const own = records.filter(({ from }) => from.input === input);
    if (own.length === 0) warn(`None of the ${records.length} records sampled is from '${input}'`);
    const scale = rate / records.length;
    return {
      records: own.length * scale,
      bytes: own.reduce((sum, { data }) => sum + data.length, 0) * scale,
    };
  };
  const settings = recommendedSettings(
    job,
    Object.fromEntries(inputsOf(job).map(({ name }) => [name, rateOf(name)])),
  );
  const { usage, rejected } = await meterSample(job, records, rate, settings);
  const unread = read.filter(({ problem, refusals }) => problem || refusals.length > 0).length;
  if (unread + rejected > 0) warn('Some of the sample was rejected. `kinesis-join run` says why');
  return {
    rate,
    sampledRecords: records.length,
    perSecond: usage,
    monthlyUsd: monthlyBill(usage),
    flink: monthlyFlinkBill(job, usage),
    settings,
  };
}
