import { SPEED_SPANS } from './against-flink.js';

/** The most that DynamoDB's and S3's requests may cost for a million events, with windows of 1 s and of 10 s. */
export const USD_PER_MILLION = {
  tumbling: [0.04, 0.006],
  sliding: [0.045, 0.008],
  session: [0.045, 0.008],
  interval: [0.045, 0.006],
  latest: [0.012, 0.004],
  'as-of': [0.045, 0.008],
  'long-interval': [0.5, 0.47],
  process: [0.065, 0.03],
  'tumbling-1kb': [0.04, 0.01],
  'latest-wait': [0.06, 0.015],
  'latest-large': [0.13, 0.13],
  'three-tables': [0.04, 0.012],
  'table-join': [0.15, 0.1],
};

const halfUpTo10000 = (rate) => (rate <= 10_000 ? 0.5 : 1);

/** With a 10 s window, the share of Flink's bill by AWS's guidance that the whole bill must be under. */
const SHARE_OF_FLINK = {
  tumbling: halfUpTo10000,
  interval: halfUpTo10000,
  latest: halfUpTo10000,
  process: (rate) => (rate <= 1000 ? 1 : Infinity),
};

/** Of Flink on RocksDB. */
const SPEED = { each: 0.35, mean: 1 };
const ESTIMATE_WITHIN = 0.25;
/** A span cuts a batch at each end. */
const KEEPS_UP = 0.9;

const show = (number) => Number(number.toPrecision(3));

function* costMisses({ workload, standard, measured: { estimate } }) {
  for (const [at, { window, usdPerMillionEvents: dollars }] of standard.entries()) {
    const most = USD_PER_MILLION[workload][at];
    if (dollars > most) yield `$${show(dollars)} a million events with a ${window} s window, above $${most}`;
    if (estimate && Math.abs(estimate[window] / dollars - 1) > ESTIMATE_WITHIN)
      yield `estimate gives $${show(estimate[window])} with a ${window} s window, and the run $${show(dollars)}`;
  }
}

function* growthMisses({ workload, growth }) {
  for (const { rate, window, monthlyUsd, flinkByGuidance, limits } of growth) {
    const most = flinkByGuidance * (SHARE_OF_FLINK[workload]?.(rate) ?? Infinity);
    if (window === 10 && monthlyUsd.total >= most)
      yield `$${show(monthlyUsd.total)} a month at ${rate} events/s, not under $${show(most)}`;
    if (!limits) continue;
    for (const [limit, share] of Object.entries(limits.shares))
      if (share > 1) yield `${limit} is at ${show(share)} times its limit at ${rate} events/s`;
    if (limits.throttledCalls > 0) yield `calls are throttled at ${rate} events/s`;
    if (limits.ingestedShare < KEEPS_UP) yield `ingest falls behind at ${rate} events/s`;
  }
}

/** Undefined unless every workload with a peer in Flink has been timed. */
export function meanSpeedRatio(rows) {
  const ratios = rows.flatMap(({ speedRatioToFlink }) => speedRatioToFlink ?? []);
  if (ratios.length < Object.keys(SPEED_SPANS).length) return undefined;
  return ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
}

export function* missesOf(rows) {
  for (const row of rows) {
    const { workload, speedRatioToFlink: ratio } = row;
    for (const miss of [...costMisses(row), ...growthMisses(row)]) yield `${workload}: ${miss}`;
    if ((ratio ?? Infinity) < SPEED.each)
      yield `${workload}: ${show(ratio)} times Flink's speed, under ${SPEED.each}`;
  }
  const mean = meanSpeedRatio(rows);
  if (mean < SPEED.mean) yield `the geometric mean is ${show(mean)} times Flink's speed, under ${SPEED.mean}`;
}
