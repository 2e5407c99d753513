/** On-demand prices in us-east-1, in dollars. They are second-hand: check them against AWS's own pages. */
export const PRICES = {
  readUnit: 0.125e-6,
  writeUnit: 0.625e-6,
  storedGigabyteMonth: 0.25,
  /** Point-in-time recovery, on top of storage. */
  recoveryGigabyteMonth: 0.2,
  bucketPut: 5e-6,
  bucketGet: 0.4e-6,
  bucketGigabyteMonth: 0.023,
  lambdaRequest: 0.2e-6,
  /** On arm64. */
  lambdaGigabyteSecond: 0.0000133334,
  sqsRequest: 0.4e-6,
  metricMonth: 0.3,
  alarmMonth: 0.1,
  logGigabyte: 0.5,
  onDemandStreamHour: 0.04,
  /** Each record counts as at least 1 KB. */
  onDemandGigabyteIn: 0.08,
  onDemandGigabyteOut: 0.04,
  shardHour: 0.015,
  /** For each 25 KB of a record. */
  shardPutUnit: 0.014e-6,
  flinkKpuHour: 0.11,
  /** Each processing KPU comes with 50 GB of running storage. */
  flinkKpuStorageMonth: 5,
} as const;

export const HOURS_PER_MONTH = 730;
export const SECONDS_PER_MONTH = HOURS_PER_MONTH * 3600;
export const GIGABYTE = 2 ** 30;
