// A month's bill, modelled from what a job uses each second, and what Managed Flink would cost in its place.
import { DAY, SECOND } from '../job/duration.js';
import type { JobPlan } from '../job/plan.js';
import { JobGraph } from '../operators/job-graph.js';
import { BUCKET_DAYS } from '../state/storage.js';
import { GIGABYTE, HOURS_PER_MONTH, PRICES, SECONDS_PER_MONTH } from './prices.js';

/** What a job uses in the steady state. All but `storedBytes` are for one second. */
export interface Usage {
  readonly events: number;
  readonly inputBytes: number;
  readonly readUnits: number;
  readonly writeUnits: number;
  /** DynamoDB calls. */
  readonly requests: number;
  readonly bucketPuts: number;
  readonly bucketGets: number;
  /** Put in the bucket. */
  readonly bucketBytes: number;
  /** Invocations of ingest, and of fire. */
  readonly batches: number;
  readonly fireRuns: number;
  /** Messages sent to the wake queue. */
  readonly wakes: number;
  /** For how long invocations wait for calls or sleep, all added up. On a simulated clock, their whole length. */
  readonly waitingSeconds: number;
  /** Of one core. Default: modelled from the events and calls. */
  readonly cpuSeconds?: number;
  /** What the table holds once TTL removes as much as is added, with 100 bytes an item. See `StorageMeter`. */
  readonly storedBytes: number;
}

/** Dollars a month. Kinesis is left out, since Flink would need the same streams. */
export interface Bill {
  /** Requests, storage and point-in-time recovery. */
  readonly dynamodb: number;
  readonly s3: number;
  readonly lambda: number;
  readonly sqs: number;
  /** Logs, metrics and alarms. */
  readonly monitoring: number;
  readonly total: number;
}

// A function of the default size, 1 GB, which Lambda gives 0.58 of a core.
const CORES = 1024 / 1769;
const CPU_SECONDS_PER_EVENT = 25e-6;
const CPU_SECONDS_PER_CALL = 0.3e-3;

/** A lifecycle rule removes an object within about a day of its age. */
const OBJECT_SECONDS = ((BUCKET_DAYS + 1) * DAY) / SECOND;
/** Lambda polls the wake queue on five connections, for 20 s at a time. */
const QUEUE_POLLS_PER_SECOND = 5 / 20;
/** A wake is sent, received and deleted. */
const CALLS_PER_WAKE = 3;
const ALARMS = 11;
/** Events, Results, Unmatched and WatermarkLag. The others are sent only when they happen. */
const METRICS = 4;
const LOG_BYTES_PER_INVOCATION = 700;

type Requests = Pick<Usage, 'readUnits' | 'writeUnits' | 'bucketPuts' | 'bucketGets'>;

const tableRequests = ({ readUnits, writeUnits }: Requests) =>
  readUnits * PRICES.readUnit + writeUnits * PRICES.writeUnit;
const bucketRequests = ({ bucketPuts, bucketGets }: Requests) =>
  bucketPuts * PRICES.bucketPut + bucketGets * PRICES.bucketGet;

/** What DynamoDB's and S3's requests cost, in dollars, over whatever time they were counted. */
export const requestDollars = (requests: Requests): number =>
  tableRequests(requests) + bucketRequests(requests);

export function monthlyBill(usage: Usage): Bill {
  const { events, requests, bucketPuts, bucketGets, storedBytes, bucketBytes } = usage;
  const calls = requests + bucketPuts + bucketGets;
  const { cpuSeconds = events * CPU_SECONDS_PER_EVENT + calls * CPU_SECONDS_PER_CALL } = usage;
  const invocations = (usage.batches + usage.fireRuns) * SECONDS_PER_MONTH;
  const functionSeconds = (cpuSeconds / CORES + usage.waitingSeconds) * SECONDS_PER_MONTH;
  const parts = {
    dynamodb:
      tableRequests(usage) * SECONDS_PER_MONTH +
      (storedBytes / GIGABYTE) * (PRICES.storedGigabyteMonth + PRICES.recoveryGigabyteMonth),
    s3:
      bucketRequests(usage) * SECONDS_PER_MONTH +
      ((bucketBytes * OBJECT_SECONDS) / GIGABYTE) * PRICES.bucketGigabyteMonth,
    lambda: invocations * PRICES.lambdaRequest + functionSeconds * PRICES.lambdaGigabyteSecond,
    sqs: (CALLS_PER_WAKE * usage.wakes + QUEUE_POLLS_PER_SECOND) * SECONDS_PER_MONTH * PRICES.sqsRequest,
    monitoring:
      ALARMS * PRICES.alarmMonth +
      METRICS * PRICES.metricMonth +
      ((invocations * LOG_BYTES_PER_INVOCATION) / GIGABYTE) * PRICES.logGigabyte,
  };
  return { ...parts, total: Object.values(parts).reduce((sum, part) => sum + part) };
}

/** With its extra KPU for orchestration, and without logs or backups. */
export interface FlinkBill {
  readonly kpus: number;
  readonly total: number;
}

// The kind end of AWS's sizing guidance for JSON: 3 MB/s a KPU, joined input counted twice, 30% headroom.
const KPU_BYTES_PER_SECOND = 3e6 / 2 / 1.3;
/** A KPU's 50 GB of disk, if events shrink to half their JSON there. */
const KPU_STATE_BYTES = 100 * GIGABYTE;

/** For how many milliseconds the job's steps keep an event, one after another. */
export function reachOf(job: JobPlan): number {
  return new JobGraph(job).keyedSteps.reduce((sum, { keyed }) => sum + keyed!.reach, 0);
}

function flinkBill(job: JobPlan, inputBytes: number, busyKpus: number): FlinkBill {
  const stateBytes = (inputBytes * reachOf(job)) / SECOND;
  const kpus = Math.max(1, Math.ceil(Math.max(busyKpus, stateBytes / KPU_STATE_BYTES)));
  const total = (kpus + 1) * PRICES.flinkKpuHour * HOURS_PER_MONTH + kpus * PRICES.flinkKpuStorageMonth;
  return { kpus, total };
}

/** Managed Service for Apache Flink, sized by AWS's guidance. */
export function monthlyFlinkBill(job: JobPlan, { inputBytes }: Pick<Usage, 'inputBytes'>): FlinkBill {
  return flinkBill(job, inputBytes, inputBytes / KPU_BYTES_PER_SECOND);
}

/** The same, if each KPU takes half of the events that Flink was measured to take in a CPU-second. */
export function monthlyFlinkBillAtHalfSpeed(
  job: JobPlan,
  { events, inputBytes }: Pick<Usage, 'events' | 'inputBytes'>,
  measuredEventsPerCpuSecond: number,
): FlinkBill {
  return flinkBill(job, inputBytes, events / (measuredEventsPerCpuSecond / 2));
}
