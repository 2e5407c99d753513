// Plays a sample through a job in memory, and gives what the job would use each second in the steady state.
import { reachOf, type Usage } from '../../cost/bill.js';
import type { StreamTraffic } from '../../cost/kinesis-bill.js';
import { SECONDS_PER_MONTH } from '../../cost/prices.js';
import { StorageMeter } from '../../cost/storage-meter.js';
import { HOUR, MINUTE, SECOND } from '../../job/duration.js';
import { isTable } from '../../job/graph.js';
import type { JobPlan } from '../../job/plan.js';
import { withStepsReplaced } from '../../local/replace-steps.js';
import { MemoryBucket } from '../../memory/memory-bucket.js';
import { MemoryTable } from '../../memory/memory-table.js';
import type { Telemetry } from '../../runtime/services.js';
import { KeyCensus } from './key-census.js';
import { LookupCensus } from './lookup-census.js';
import { type FunctionUse, MemoryAccount } from './memory-account.js';
import type { RememberedCalls } from './remembered-calls.js';
import type { Sample, Warn } from './sample.js';
import { type Rates, Traffic } from './traffic.js';
import { VirtualClock } from './virtual-clock.js';

const DEPLOYED_AT = Date.UTC(2025, 0, 1);
/** Time enough for the tables to be loaded. */
const LOADING = 10 * MINUTE;
/** A higher rate is played on some of its shards, and multiplied. */
const MOST_RATE = 1600;
/** A sample that lasts less than `unrepeated` at the rate is repeated. */
const SECONDS = { unrepeated: 40, least: 150, most: 1200 };
const RECORDS_PLAYED = 30_000;
const WARM_UP = 0.2;
/** Changed keys are written to their cells within an hour, so the job is then left idle for longer than that. */
const WRITE_BEHIND = 75 * MINUTE;
/** About how many small keys fit in a function's memory. */
const RESIDENT_KEYS = 800_000;
/** Each of several groups stays awake. This is the share of its time that the model of CPU leaves. */
const AWAKE_AND_IDLE = 0.75;

export interface Scenario {
  readonly job: JobPlan;
  readonly sample: Sample;
  readonly rates: Rates;
  readonly shards: Readonly<Record<string, number>>;
  readonly groups: number;
  readonly batchingWindowMs: number;
  readonly calls: RememberedCalls;
  readonly warn: Warn;
}

/** What does not depend on the batching window or the shards, and so is measured once. */
export interface Lasting {
  readonly results: StreamTraffic;
  readonly cells: Pick<Usage, 'readUnits' | 'writeUnits' | 'storedBytes'>;
}

export interface Measurement {
  readonly usage: Usage;
  readonly lasting: Lasting;
}

const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);
const mapValues = (record: Readonly<Record<string, number>>, change: (value: number) => number) =>
  Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value)]));

export const totalRate = ({ events, changes }: Rates): number => events + sum(Object.values(changes));

/** The share of the scenario that is played. */
function sliceOf({ rates, shards, sample }: Scenario) {
  const most = Math.max(...Object.values(shards));
  const scale = most / Math.min(most, Math.ceil((most * MOST_RATE) / totalRate(rates)));
  const sliced = { events: rates.events / scale, changes: mapValues(rates.changes, (rate) => rate / scale) };
  const wanted = Math.min(SECONDS.most, Math.max(SECONDS.least, RECORDS_PLAYED / totalRate(sliced)));
  const available = sample.traffic.length / sliced.events;
  const seconds = available >= SECONDS.unrepeated ? Math.min(wanted, available) : wanted;
  return { scale, seconds, rates: sliced, shards: mapValues(shards, (count) => Math.ceil(count / scale)) };
}

function countsOf({ meter, invocations, millis }: FunctionUse) {
  const { readUnits, writeUnits, requests, bucketPuts, bucketGets, bucketBytes } = meter;
  return { readUnits, writeUnits, requests, bucketPuts, bucketGets, bucketBytes, invocations, millis };
}

export async function measure(scenario: Scenario, known?: Lasting): Promise<Measurement> {
  const { job, sample, groups, batchingWindowMs, calls, warn } = scenario;
  const { scale, seconds, rates, shards } = sliceOf(scenario);
  const start = DEPLOYED_AT + LOADING;
  const end = start + Math.round(seconds * SECOND);
  // Whole windows are measured, or a long one would be counted once too often or too seldom.
  const measuredFrom =
    end - Math.floor(((end - start) * (1 - WARM_UP)) / batchingWindowMs) * batchingWindowMs;
  const stretch = (end - start) * 0.4;

  const clock = new VirtualClock(DEPLOYED_AT);
  const traffic = new Traffic(sample, rates, start, seconds, reachOf(job));
  const storage = new StorageMeter(() => clock.now());
  /** By step, then by port. */
  const censuses = new Map<string, KeyCensus[]>();
  const lookups = new Map<string, LookupCensus>();
  let events = 0;
  const telemetry: Telemetry = {
    count(counter, by) {
      if (counter === 'Events' && clock.now() >= start) events += by;
      if (counter === 'Rejected') warn('Some of the sample was rejected. `kinesis-join run` says why');
    },
    watch({ key }, _from, { step, port }) {
      if (step.rows !== undefined && !step.keyed && port === 0) {
        if (!lookups.has(step.rows)) lookups.set(step.rows, new LookupCensus(seconds));
        lookups.get(step.rows)!.add(key);
      }
      if (known || !step.keyed) return;
      if (!censuses.has(step.id))
        censuses.set(
          step.id,
          step.inputs.map(() => new KeyCensus()),
        );
      const since = clock.now() - start;
      const when =
        since < 0
          ? undefined
          : since < stretch
            ? 'early'
            : start + since > end - stretch
              ? 'late'
              : undefined;
      censuses.get(step.id)![port]!.add(key, when);
    },
    lag() {},
    warn() {},
    error() {},
  };
  const played = withStepsReplaced(job, (plan) =>
    plan.kind === 'source'
      ? traffic.sourceFor(plan)
      : plan.kind === 'mapAsync'
        ? calls.stepFor(plan, clock)
        : plan,
  );
  const table = storage.wrapTable(new MemoryTable());
  const options = { clock, table, bucket: new MemoryBucket(), shards, batchingWindowMs, telemetry };
  const account = new MemoryAccount(played, traffic, options);
  async function countsAt(time: number) {
    await clock.runUntil(time);
    account.settle();
    return { ingest: countsOf(account.use.ingest), fire: countsOf(account.use.fire), wakes: account.wakes };
  }

  // What a joined table's rows cost is among what has been measured already.
  clock.start(account.start(!(known && isTable(job))));
  await clock.runUntil(start - 1);
  const loaded = { ...account.output, storedBytes: storage.steadyBytes(Infinity) };
  const [before, after] = [await countsAt(measuredFrom), await countsAt(end)];
  const passing = storage.steadyBytes(measuredFrom) - storage.steadyBytes(Infinity);

  let lasting = known;
  if (!lasting) {
    await clock.runUntil(end + WRITE_BEHIND);
    const perSecond = (unit: keyof StreamTraffic) =>
      ((account.output[unit] - loaded[unit]) * scale) / seconds;
    const cells = [...censuses].map(([step, ports]) =>
      cellsOf(storage, step, ports, (HOUR / stretch) * scale),
    );
    const total = (unit: keyof Lasting['cells']) => sum(cells.map((own) => own[unit]));
    lasting = {
      results: { records: perSecond('records'), bytes: perSecond('bytes') },
      cells: {
        readUnits: total('readUnits'),
        writeUnits: total('writeUnits'),
        storedBytes: total('storedBytes'),
      },
    };
  }

  const period = (end - measuredFrom) / SECOND;
  const used = (role: 'ingest' | 'fire', unit: keyof typeof after.fire) =>
    (after[role][unit] - before[role][unit]) / period;
  // Ingest's work grows with the shards. Each group commits for itself, and reads what every shard has written.
  const total = (unit: keyof typeof after.fire, fires: number) =>
    used('ingest', unit) * scale + used('fire', unit) * fires;
  const rowsKept = sum(sample.tables.map(({ rows }) => rows.length));
  const rowsInAll = sum(sample.tables.map(({ records }) => records));
  const { cells } = lasting;
  const batches = used('ingest', 'invocations');
  const coldReads = sum([...lookups.values()].map((census) => census.coldReads(batches))) * scale;
  const fireWaits = Math.max(used('fire', 'millis') / SECOND, groups > 1 ? AWAKE_AND_IDLE : 0);
  const usage: Usage = {
    events: (events * scale) / seconds,
    inputBytes: (sum(traffic.arrivals.map(({ record }) => record.bytes)) * scale) / seconds,
    readUnits: total('readUnits', scale * groups) + cells.readUnits + coldReads,
    writeUnits: total('writeUnits', groups) + cells.writeUnits,
    requests: total('requests', scale * groups) + cells.writeUnits,
    bucketPuts: total('bucketPuts', groups),
    bucketGets: total('bucketGets', scale * groups),
    bucketBytes: total('bucketBytes', scale),
    batches: batches * scale,
    fireRuns: used('fire', 'invocations') * groups,
    wakes: ((after.wakes - before.wakes) / period) * groups,
    waitingSeconds: (used('ingest', 'millis') * scale) / SECOND + fireWaits * groups,
    storedBytes:
      passing * scale +
      (loaded.storedBytes * Math.max(1, rowsInAll)) / Math.max(1, rowsKept) +
      cells.storedBytes,
  };
  return { usage, lasting };
}

/** A key that keeps state is written once in each hour in which it changes, and read if it is not in memory. */
function cellsOf(storage: StorageMeter, step: string, ports: readonly KeyCensus[], stretchesPerHour: number) {
  const cells = storage.itemsUnder(`cell#${step}#`);
  if (cells.count === 0) return { readUnits: 0, writeUnits: 0, storedBytes: 0 };
  const counts = ports.map((census) => census.count(stretchesPerHour));
  const perSecond = counts.map(({ within }) => within / (HOUR / SECOND));
  // The sides of a join mostly have the same keys.
  const kept = Math.min(1, cells.count / Math.max(...ports.map(({ seen }) => seen)));
  const [written, ever] = [Math.max(...perSecond) * kept, Math.max(...counts.map(({ ever }) => ever)) * kept];
  const bytes = cells.bytes / cells.count;
  return {
    readUnits: ever > RESIDENT_KEYS ? sum(perSecond) : 0,
    writeUnits: written * Math.ceil(bytes / 1024),
    storedBytes:
      bytes *
      Math.min(Math.max(ever, cells.count), written * Math.min(cells.life / SECOND, SECONDS_PER_MONTH)),
  };
}
