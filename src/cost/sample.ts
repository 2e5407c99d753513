// Meters a sample as if it arrived live: in one-second batches, on as many shards as the rate needs.
import { MINUTE, SECOND } from '../job/duration.js';
import { inputsOf, type JobPlan } from '../job/plan.js';
import { lambdaRecordOf } from '../local/lambda-record.js';
import type { ReplayRecord } from '../local/merge.js';
import { Meter } from '../local/meter.js';
import { Runtime } from '../runtime/runtime.js';
import type { Counter, Moment, Services } from '../runtime/services.js';
import { systemClock } from '../support/clock.js';
import { SOON } from '../runtime/waker.js';
import { groupBy } from '../support/lists.js';
import { bucketOf, groupOf } from '../state/digest.js';
import { MemoryDynamoDB } from '../testing/memory-dynamodb.js';
import { steadyStoredBytes, type Usage } from './bill.js';
import type { Settings } from './settings.js';

const NO_DEADLINE = () => 2 ** 31;
const CACHE_BYTES = 340e6;
/** A replay's fire run does not survey shards or plan wakes. Live, that takes about this much more. */
const SURVEY = { readUnits: 12, writeUnits: 4, requests: 14 };
/** Live, appends collide and instances start cold. The benchmark's standard load pays this much for it. */
const CONTENTION = 1.08;
/** Makes sequence numbers as long as real ones, since they are stored. */
const SEQUENCE_PREFIX = '4'.repeat(40);

/** How often something comes due, and so wakes the fire function. */
function firePeriod({ operation }: JobPlan): number {
  switch (operation.kind) {
    case 'window':
      return operation.windows.kind === 'fixed'
        ? Math.min(MINUTE, Math.max(SOON, operation.windows.slide / 4))
        : SOON;
    case 'interval':
      return operation.type === 'inner' ? MINUTE : SOON;
    case 'process':
      return operation.handlers.onTimer ? SOON : MINUTE;
    case 'latest':
      return MINUTE;
    case 'asOf':
      return SOON;
  }
}

export async function meterSample(
  job: JobPlan,
  records: readonly ReplayRecord[],
  rate: number,
  settings: Settings,
) {
  const meter = new Meter();
  const counts = { batches: 0, fireRuns: 0, rejected: 0 };
  let moment: Moment = { watermark: -Infinity, now: 0 };
  const count = (counter: Counter, by: number) => {
    if (counter === 'Rejected') counts.rejected += by;
  };
  const services: Services = {
    dynamodb: meter.wrap(new MemoryDynamoDB() as unknown as Services['dynamodb']),
    kinesis: { send: async () => ({}) } as unknown as Services['kinesis'],
    clock: systemClock,
    telemetry: { count, watermarkLag() {}, warn() {}, error() {} },
    replay: () => moment,
    cacheBytes: CACHE_BYTES,
  };
  const inputs = Object.fromEntries(inputsOf(job).map(({ name }) => [name, { stream: name }]));
  const deployment = { table: 'state', groups: settings.groups, inputs, output: { stream: 'results' } };
  const instances = new Map<string, Runtime>();
  const instance = (role: string) =>
    instances.get(role) ?? instances.set(role, new Runtime(job, deployment, services)).get(role)!;
  const shardOf = ({ from: { input }, events, ordinal }: ReplayRecord) => {
    const key = events[0]?.key ?? String(ordinal);
    return `${input}/${(settings.partitionByKey ? groupOf : bucketOf)(key, settings.shards[input]!)}`;
  };

  let firedAt = 0;
  for (const [second, arrived] of groupBy(records.entries(), ([at]) => Math.floor(at / rate))) {
    for (const [shard, batch] of groupBy(
      arrived.map(([, record]) => record),
      shardOf,
    )) {
      const [stream, shardId] = shard.split('/') as [string, string];
      // Without a file's stamps, events get the names that they would live, which take more room.
      const delivered = batch.map((record) => ({
        ...lambdaRecordOf(record, stream, shardId, SEQUENCE_PREFIX + record.ordinal),
        fromFile: undefined,
      }));
      await instance(shard).ingest(delivered, NO_DEADLINE);
      counts.batches++;
    }
    const [, last] = arrived.at(-1)!;
    if ((second + 1) * SECOND - firedAt < firePeriod(job) && last !== records.at(-1)) continue;
    [firedAt, moment] = [(second + 1) * SECOND, { watermark: last.watermark, now: last.arrival }];
    await instance('fire').fire({}, NO_DEADLINE);
    counts.fireRuns++;
  }

  const seconds = records.length / rate;
  const fireRuns = Math.max(SECOND / MINUTE, Math.min(SECOND / firePeriod(job), counts.fireRuns / seconds));
  const perSecond = (unit: keyof typeof SURVEY) =>
    (meter[unit] * CONTENTION) / seconds + SURVEY[unit] * fireRuns;
  const usage: Usage = {
    events: records.reduce((sum, { events }) => sum + events.length, 0) / seconds,
    inputBytes: records.reduce((sum, { data }) => sum + data.length, 0) / seconds,
    readUnits: perSecond('readUnits'),
    writeUnits: perSecond('writeUnits'),
    requests: perSecond('requests'),
    batches: counts.batches / seconds,
    fireRuns,
    storedBytes: steadyStoredBytes(job, meter.storedBytes, seconds),
  };
  return { usage, rejected: counts.rejected };
}
