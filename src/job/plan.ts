// What the builder produces and everything else reads: plain data, so that it survives being bundled twice.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Format } from './format.js';
import type { ProcessHandlers } from './process.js';
import type { Windows } from './windows.js';

/** Epoch milliseconds (or the source's `timeUnit`), a `Date` or a date string. */
export type Time = number | bigint | string | Date;
export type TimeUnit = 's' | 'ms' | 'us' | 'ns';
export type Side = 'left' | 'right';
export type JoinType = 'inner' | 'left' | 'right' | 'full';
export type Layout = 'packed' | 'keyed';

export interface SourcePlan {
  readonly name: string;
  readonly key: (event: unknown) => unknown;
  readonly time?: (event: unknown) => unknown;
  readonly deleted?: (event: unknown) => unknown;
  readonly id?: (event: unknown) => unknown;
  readonly format?: Format;
  readonly schema?: StandardSchemaV1;
  readonly timeUnit?: TimeUnit;
  readonly maxOutOfOrder: number;
  readonly idleAfter: number;
  /** Set when the records are another job's results. */
  readonly upstream?: JobPlan;
}

export interface WindowPlan {
  readonly kind: 'window';
  readonly type: JoinType | 'coGroup';
  readonly windows: Windows;
  readonly allowedLateness: number;
}

/** Both bounds are inclusive. */
export interface IntervalPlan {
  readonly kind: 'interval';
  readonly type: JoinType;
  readonly lower: number;
  readonly upper: number;
  readonly layout: Layout;
}

export interface LatestPlan {
  readonly kind: 'latest';
  readonly type: 'inner' | 'left';
  readonly wait: number;
  readonly unmatched?: string;
}

export interface AsOfPlan {
  readonly kind: 'asOf';
  readonly type: 'inner' | 'left';
  readonly tolerance: number;
  readonly expireRows: boolean;
  readonly unmatched?: string;
}

export interface ProcessPlan {
  readonly kind: 'process';
  readonly handlers: ProcessHandlers<unknown, unknown, unknown, unknown>;
}

export type JoinPlan = WindowPlan | IntervalPlan | LatestPlan | AsOfPlan;

export interface Window {
  readonly start: number;
  readonly end: number;
}

export interface JoinContext {
  /** Null for an event whose key matches nothing. An array key is shown as JSON. */
  readonly key: string | null;
  readonly time: number;
}

export interface WindowContext extends JoinContext {
  readonly window: Window;
}

export interface JobPlan {
  readonly left: SourcePlan;
  /** Missing only when a lone stream is processed beside a broadcast. */
  readonly right?: SourcePlan;
  readonly broadcast?: SourcePlan;
  readonly operation: JoinPlan | ProcessPlan;
  /** The user's `apply` or `flatApply`, giving the values to emit. */
  readonly combine?: (left: unknown, right: unknown, context: JoinContext) => Iterable<unknown>;
}

/** One record of the output. */
export interface Result<T = unknown> {
  readonly id: string;
  readonly key: string | null;
  readonly time: number;
  readonly value: T;
}

/** The job's sources, one for each input name. */
export function inputsOf({ left, right, broadcast }: JobPlan): SourcePlan[] {
  const sources = [left, right, broadcast].filter((source) => source !== undefined);
  return sources.filter(({ name }, at) => sources.findIndex((other) => other.name === name) === at);
}
