import type { StandardSchemaV1 } from '@standard-schema/spec';
import { show } from '../support/show.js';
import { type Duration, parseDuration } from './duration.js';
import type { Format } from './format.js';
import type { Key } from './key.js';
import { checkChoice, checkName, checkOptions } from './options.js';
import type { JobPlan, SourcePlan } from './plan.js';
import type { Time, TimeUnit } from './time.js';

export interface SourceOptions<T> {
  /** Events join when their keys are equal. A null, undefined or empty key matches nothing. */
  key?: (event: T) => Key;
  /** When the event happened. Default: the time its format gives, or else its arrival in the stream. */
  time?: (event: T) => Time;
  /** How far an event may trail the newest one in its shard and still be on time. Default: learnt, or 0 on files. */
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
  /** How long a shard must be quiet before the watermark stops waiting for it. Default: 30 s, or more in an outage. */
  idleAfter?: Duration;
}

export function planSource<T>(
  name: string,
  options: SourceOptions<T>,
  upstream?: JobPlan,
  method = 'source',
): SourcePlan {
  checkName(`${method}(): the input's name`, name);
  const where = `${method}('${name}')`;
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
  checkChoice(`${where}: timeUnit`, options.timeUnit, ['s', 'ms', 'us', 'ns']);
  if (options.schema !== undefined && typeof options.schema?.['~standard']?.validate !== 'function') {
    throw new TypeError(`${where}: schema must be a Standard Schema validator, got ${show(options.schema)}`);
  }
  const duration = (option: 'maxOutOfOrder' | 'idleAfter', least: number) =>
    options[option] == null ? undefined : parseDuration(`${where}: ${option}`, options[option], least);
  return {
    ...(options as SourceOptions<unknown>),
    kind: 'source',
    inputs: [],
    hasKey: options.key !== undefined,
    name,
    upstream,
    maxOutOfOrder: duration('maxOutOfOrder', 0),
    idleAfter: duration('idleAfter', 1),
  };
}
