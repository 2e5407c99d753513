import type { JobPlan } from '../job/plan.js';
import { defaultGroups, layoutNameOf } from '../runtime/choose-layout.js';

/** Four fifths of what Kinesis lets a shard take. */
const SHARD_RECORDS_PER_SECOND = 800;
const SHARD_BYTES_PER_SECOND = 800_000;
/** With more shards than this on one log, appends collide and reads near a partition's limit. */
const SHARDS_PER_GROUP = 5;
const EVENTS_PER_TIMER_INDEX = 400;

export interface Settings {
  readonly shards: Readonly<Record<string, number>>;
  readonly groups: number;
  /** Whether producers must use the join key as the partition key, so that a shard feeds few groups. */
  readonly partitionByKey: boolean;
}

export interface InputRate {
  readonly records: number;
  readonly bytes: number;
}

const powerOfTwoFrom = (least: number) => 2 ** Math.ceil(Math.log2(Math.max(1, least)));

/** Counts are powers of two, so that shards and groups divide the keys at the same places. */
export function recommendedSettings(job: JobPlan, rates: Readonly<Record<string, InputRate>>): Settings {
  const shardsFor = ({ records, bytes }: InputRate) =>
    powerOfTwoFrom(Math.max(records / SHARD_RECORDS_PER_SECOND, bytes / SHARD_BYTES_PER_SECOND));
  const shards = Object.fromEntries(Object.entries(rates).map(([input, rate]) => [input, shardsFor(rate)]));
  if (layoutNameOf(job) === 'keyed') {
    const records = Object.values(rates).reduce((sum, rate) => sum + rate.records, 0);
    const { operation } = job;
    const hasTimers =
      operation.kind === 'process'
        ? !!operation.handlers.onTimer
        : operation.type !== 'inner' && operation.kind === 'interval';
    const needed = hasTimers ? powerOfTwoFrom(records / EVENTS_PER_TIMER_INDEX) : 1;
    return { shards, groups: Math.max(defaultGroups(job), needed), partitionByKey: false };
  }
  const allShards = Object.values(shards).reduce((sum, count) => sum + count, 0);
  const groups = powerOfTwoFrom(Math.floor(allShards / SHARDS_PER_GROUP));
  return { shards, groups, partitionByKey: groups > 1 };
}
