// A month's bill, modelled from what a job uses each second.
import { DAY } from '../job/duration.js';
import type { JobPlan } from '../job/plan.js';
import { TTL_MARGIN } from '../state/item.js';
import { HOURS_PER_MONTH, PRICES } from './prices.js';

/** All but `storedBytes` are for one second. */
export interface Usage {
  readonly events: number;
  readonly inputBytes: number;
  readonly readUnits: number;
  readonly writeUnits: number;
  /** DynamoDB calls. */
  readonly requests: number;
  readonly batches: number;
  readonly fireRuns: number;
  readonly storedBytes: number;
}

/** Dollars a month. Kinesis is left out, since Flink would need the same streams. */
export interface Bill {
  readonly dynamodb: number;
  readonly lambda: number;
  readonly monitoring: number;
  readonly total: number;
}

const SECONDS_PER_MONTH = HOURS_PER_MONTH * 3600;
const GIGABYTE = 2 ** 30;

// A function of the default size, 1 GB, which Lambda gives 0.58 of a core.
const CORES = 1024 / 1769;
const CPU_SECONDS_PER_EVENT = 25e-6;
const CPU_SECONDS_PER_CALL = 0.3e-3;
/** An invocation waits for about this many calls in turn, and makes any others 32 at a time. */
const CALLS_IN_TURN = 6;
const CALLS_AT_ONCE = 32;
const SECONDS_PER_CALL = 0.008;

const ALARMS = 10;
/** Events, Results, WatermarkLag and WriteConflicts. The others are sent only when they happen. */
const METRICS = 4;
const LOG_BYTES_PER_INVOCATION = 700;
/** Lambda polls the wake queue on five connections, for 20 s at a time. */
const QUEUE_POLLS_PER_SECOND = 5 / 20;

function lambdaPerSecond({ events, requests, batches, fireRuns }: Usage): number {
  const invocations = batches + fireRuns;
  const computing = (events * CPU_SECONDS_PER_EVENT + requests * CPU_SECONDS_PER_CALL) / CORES;
  const waiting = (invocations * CALLS_IN_TURN + requests / CALLS_AT_ONCE) * SECONDS_PER_CALL;
  // A wake is sent, received and deleted.
  const queue = (3 * fireRuns + QUEUE_POLLS_PER_SECOND) * PRICES.sqsRequest;
  return invocations * PRICES.lambdaRequest + (computing + waiting) * PRICES.lambdaGigabyteSecond + queue;
}

export function monthlyBill(usage: Usage): Bill {
  const requests = usage.readUnits * PRICES.readUnit + usage.writeUnits * PRICES.writeUnit;
  const dynamodb = requests * SECONDS_PER_MONTH + (usage.storedBytes / GIGABYTE) * PRICES.storedGigabyteMonth;
  const lambda = lambdaPerSecond(usage) * SECONDS_PER_MONTH;
  const logBytes = (usage.batches + usage.fireRuns) * LOG_BYTES_PER_INVOCATION * SECONDS_PER_MONTH;
  const monitoring =
    ALARMS * PRICES.alarmMonth + METRICS * PRICES.metricMonth + (logBytes / GIGABYTE) * PRICES.logGigabyte;
  return { dynamodb, lambda, monitoring, total: dynamodb + lambda + monitoring };
}

// The kind end of AWS's sizing guidance for JSON: 3 MB/s a KPU, joined input counted twice, 30% headroom.
const KPU_BYTES_PER_SECOND = 3e6 / 2 / 1.3;
/** A KPU's 50 GB of disk, if events shrink to half their JSON there. */
const KPU_STATE_BYTES = 100 * GIGABYTE;

/** Managed Service for Apache Flink, with its extra KPU for orchestration, and without logs or backups. */
export function monthlyFlinkBill(
  job: JobPlan,
  { inputBytes }: Pick<Usage, 'inputBytes'>,
): { kpus: number; total: number } {
  const stateBytes = (inputBytes * reachOf(job)) / 1000;
  const kpus = Math.max(
    1,
    Math.ceil(Math.max(inputBytes / KPU_BYTES_PER_SECOND, stateBytes / KPU_STATE_BYTES)),
  );
  return {
    kpus,
    total: (kpus + 1) * PRICES.flinkKpuHour * HOURS_PER_MONTH + kpus * PRICES.flinkKpuStorageMonth,
  };
}

/** What the table holds once TTL removes as much as is added. Rows and users' own state do not pile up so. */
export function steadyStoredBytes(job: JobPlan, storedBytes: number, seconds: number): number {
  if (job.operation.kind === 'latest' || job.operation.kind === 'process') return storedBytes;
  const TTL_DELAY = DAY;
  return (storedBytes / seconds / 1000) * (reachOf(job) + TTL_MARGIN + TTL_DELAY);
}

/** For how many milliseconds the join keeps an event. */
function reachOf({ operation }: JobPlan): number {
  if (operation.kind === 'interval') return Math.max(operation.upper, -operation.lower, 0);
  if (operation.kind !== 'window') return 0;
  return (
    operation.allowedLateness +
    (operation.windows.kind === 'fixed' ? operation.windows.size : operation.windows.gap)
  );
}
