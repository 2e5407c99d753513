import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Duration, parseDuration } from './duration.js';
import type { Format } from './format.js';
import { CoGroup, Connected, Join, TableJoin } from './joins.js';
import type { Key } from './key.js';
import { checkChoice, checkFunction, checkName, checkOptions } from './options.js';
import { show } from '../support/show.js';
import type { JobPlan, SourcePlan, Time, TimeUnit } from './plan.js';

export interface SourceOptions<T> {
  /** Events join when their keys are equal. A null, undefined or empty key matches nothing. */
  key: (event: T) => Key;
  /** When the event happened. Default: the time its format gives, or else its arrival in the stream. */
  time?: (event: T) => Time;
  /** How far an event may trail the newest one in its shard and still be on time. Default: 0. */
  maxOutOfOrder?: Duration;
  /** The unit of numeric times. Default: `'ms'`. */
  timeUnit?: TimeUnit;
  /** For table rows: whether this change removes the row. */
  deleted?: (event: T) => boolean;
  /** Events with the same key and id count once. */
  id?: (event: T) => Key;
  /** How records become events. Default: JSON. */
  format?: Format;
  /** Any Standard Schema validator. Its output is the event. */
  schema?: StandardSchemaV1<unknown, T>;
  /** How long a shard must be quiet before the watermark stops waiting for it. Default: `'30s'`. */
  idleAfter?: Duration;
}

/** An input stream, and the first step of a job. */
export class Source<T> {
  constructor(/** @internal */ readonly plan: SourcePlan) {}

  join<R>(right: Source<R>): TableJoin<T, R> {
    return new TableJoin(this.#beside('join()', right), 'inner');
  }

  leftJoin<R>(right: Source<R>): TableJoin<T, R | undefined> {
    return new TableJoin(this.#beside('leftJoin()', right), 'left');
  }

  rightJoin<R>(right: Source<R>): Join<T | undefined, R> {
    return new TableJoin(this.#beside('rightJoin()', right), 'right');
  }

  fullJoin<R>(right: Source<R>): Join<T | undefined, R | undefined> {
    return new TableJoin(this.#beside('fullJoin()', right), 'full');
  }

  /** All of a key's events in a window, from both sides, in one call. */
  coGroup<R>(right: Source<R>): CoGroup<T, R> {
    return new CoGroup(this.#beside('coGroup()', right));
  }

  /** Your own logic over two streams that share keyed state and timers. */
  connect<R>(right: Source<R>): Connected<T, R> {
    return new Connected(this.#beside('connect()', right));
  }

  /** Your own logic over this stream alone, with a small stream of rules that every key can read. */
  withBroadcast<Rule>(rules: Source<Rule>): Connected<T, never, Rule> {
    return new Connected<T, never>({ left: this.plan }).withBroadcast(rules);
  }

  #beside<R>(where: string, right: Source<R>) {
    return { left: this.plan, right: planOfSource(where, right) };
  }
}

export function planOfSource(where: string, candidate: unknown): SourcePlan {
  const plan = (candidate as { plan?: Partial<SourcePlan> } | undefined)?.plan;
  if (typeof plan?.key !== 'function')
    throw new TypeError(`${where} takes a source(), got ${show(candidate)}`);
  return plan as SourcePlan;
}

export function planSource<T>(name: string, options: SourceOptions<T>, upstream?: JobPlan): SourcePlan {
  checkName("source(): the input's name", name);
  const where = `source('${name}')`;
  checkOptions(where, options, {
    key: 'function',
    time: 'function',
    maxOutOfOrder: 'any',
    timeUnit: 'string',
    deleted: 'function',
    id: 'function',
    format: 'function',
    schema: 'any',
    idleAfter: 'any',
  });
  checkFunction(`${where}: key`, options.key);
  checkChoice(`${where}: timeUnit`, options.timeUnit, ['s', 'ms', 'us', 'ns']);
  if (options.schema !== undefined && typeof options.schema?.['~standard']?.validate !== 'function') {
    throw new TypeError(`${where}: schema must be a Standard Schema validator, got ${show(options.schema)}`);
  }
  return {
    ...(options as SourceOptions<unknown>),
    name,
    upstream,
    maxOutOfOrder: parseDuration(`${where}: maxOutOfOrder`, options.maxOutOfOrder ?? 0, 0),
    idleAfter: parseDuration(`${where}: idleAfter`, options.idleAfter ?? '30s', 1),
  };
}

/** Declares an input. `name` is how the CLI and the construct refer to it. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- without a type or a schema, any field may be read
export function source<T = any>(name: string, options: SourceOptions<T>): Source<T> {
  return new Source(planSource(name, options));
}
