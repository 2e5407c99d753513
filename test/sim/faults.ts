/** The highest probability of each fault. A seed turns on some of them, at some strength. */
export const HARMFUL = {
  crash: 0.015,
  timeout: 0.015,
  lostReply: 0.03,
  throttle: 0.03,
  bucketLostReply: 0.2,
  bucketThrottle: 0.2,
  redelivery: 0.2,
  slowRetry: 0.15,
  skew: 0.7,
};

/** Nothing has failed in these, so they must cause no repeats. */
export const HARMLESS = {
  unprocessed: 0.3,
  shortPage: 0.3,
  partialPut: 0.4,
  indexLag: 0.3,
  recut: 0.6,
  missedRun: 0.3,
  repeatedRun: 0.3,
  coldStart: 0.4,
  slowPut: 0.8,
  slowBucket: 0.3,
  rivalReader: 0.1,
};

/** What the simulated AWS does by its own rules, and what a scenario does to it. */
const INCIDENTS = [
  ...['deadline', 'bisect', 'shardLimit', 'readLimit', 'emptyStretch', 'expiredIterator', 'ttl', 'lifecycle'],
  ...['lateStart', 'lag', 'stall', 'outage', 'reshard', 'burst', 'delayed', 'batching', 'hang', 'throw'],
  ...['load', 'redrive', 'chain', 'redeploy', 'regroup'],
];

/** The kinds of fault that are missing from the counts of a run of seeds. */
export function neverStruck(struck, hasRelease) {
  const kinds = [...Object.keys({ ...HARMFUL, ...HARMLESS }), ...INCIDENTS];
  return [
    ...kinds.filter((kind) => hasRelease || kind !== 'indexLag'),
    ...(hasRelease ? ['upgrade'] : []),
  ].filter((kind) => !struck[kind]);
}

export function addCounts(totals, counts) {
  for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
}
