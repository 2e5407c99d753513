/** On-demand prices in us-east-1, in dollars. They are second-hand: check them against AWS's own pages. */
export const PRICES = {
  readUnit: 0.125e-6,
  writeUnit: 0.625e-6,
  storedGigabyteMonth: 0.25,
  lambdaRequest: 0.2e-6,
  /** On arm64. */
  lambdaGigabyteSecond: 0.0000133334,
  sqsRequest: 0.4e-6,
  metricMonth: 0.3,
  alarmMonth: 0.1,
  logGigabyte: 0.5,
  flinkKpuHour: 0.11,
  /** Each processing KPU comes with 50 GB of running storage. */
  flinkKpuStorageMonth: 5,
} as const;

export const HOURS_PER_MONTH = 730;
