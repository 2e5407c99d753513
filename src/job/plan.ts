// What the builder produces and everything else reads: a graph of plain data, which survives being bundled twice.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Format } from './format.js';
import type { ProcessHandlers } from './process.js';
import type { TimeUnit } from './time.js';
import type { Windows } from './windows.js';

export type Side = 'left' | 'right';
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';
export type Layout = 'packed' | 'keyed';

interface Node<Kind extends string> {
  readonly kind: Kind;
  /** The steps that feed this one. A join's are its left side, then its right. */
  readonly inputs: readonly StepPlan[];
  readonly hasKey: boolean;
}

export interface SourcePlan extends Node<'source'> {
  readonly name: string;
  readonly key?: (event: unknown) => unknown;
  readonly time?: (event: unknown) => unknown;
  readonly deleted?: (event: unknown) => unknown;
  readonly id?: (event: unknown) => unknown;
  readonly format?: Format;
  readonly schema?: StandardSchemaV1;
  readonly timeUnit?: TimeUnit;
  /** A deployed job learns these two unless they are set. */
  readonly maxOutOfOrder?: number;
  readonly idleAfter?: number;
  /** Set when the records are another job's results. */
  readonly upstream?: JobPlan;
}

export interface FunctionPlan extends Node<'filter' | 'map' | 'flatMap' | 'keyBy'> {
  readonly call: (event: unknown) => unknown;
}

export interface MapAsyncPlan extends Node<'mapAsync'> {
  readonly call: (event: unknown, context: AsyncContext) => unknown;
  readonly concurrency: number;
  readonly timeout: number;
}

export type UnionPlan = Node<'union'>;

interface JoinNode<Kind extends string, Type> extends Node<Kind> {
  readonly type: Type;
  readonly where?: (left: unknown, right: unknown) => unknown;
  /** The user's `apply` or `flatApply`. A semi or anti join has none. */
  readonly combine?: Combine;
}

export interface Combine {
  readonly method: 'apply' | 'flatApply';
  readonly call: (left: unknown, right: unknown, context: JoinContext) => unknown;
}

/** With one input it is a window on one stream, and its type is `coGroup`. */
export interface WindowPlan extends JoinNode<'window', JoinType | 'coGroup'> {
  readonly windows: Windows;
  readonly allowedLateness: number;
}

/** Both bounds are inclusive. */
export interface IntervalPlan extends JoinNode<'interval', JoinType> {
  readonly lower: number;
  readonly upper: number;
  readonly layout: Layout;
}

export type LookupType = Exclude<JoinType, 'right' | 'full'>;

export interface LatestPlan extends JoinNode<'latest', LookupType> {
  readonly wait: number;
  readonly unmatched?: string;
}

export interface AsOfPlan extends JoinNode<'asOf', LookupType> {
  readonly tolerance: number;
  readonly expireRows: boolean;
  readonly unmatched?: string;
}

/** Its inputs are one or two streams, and then the broadcast if it has one. */
export interface ProcessPlan extends Node<'process'> {
  readonly handlers: ProcessHandlers<unknown, unknown, unknown, unknown>;
  readonly hasBroadcast: boolean;
}

export interface TableJoinPlan {
  readonly type: 'inner' | 'left' | 'full';
  readonly where?: (left: unknown, right: unknown) => unknown;
  readonly combine: (left: unknown, right: unknown, context: JoinContext) => unknown;
}

/** One call on a table may take several stages, since each keeps its state under one key. */
export type TableStage =
  | { readonly stage: 'newest' | 'groups' | 'versions' }
  | { readonly stage: 'filter' | 'map' | 'moves'; readonly call: (row: unknown) => unknown }
  | { readonly stage: 'sameKey' | 'parents' | 'dependants'; readonly join: TableJoinPlan };

export type TablePlan = Node<'table'> & TableStage;

export type JoinPlan = WindowPlan | IntervalPlan | LatestPlan | AsOfPlan;
export type StepPlan =
  SourcePlan | FunctionPlan | MapAsyncPlan | UnionPlan | JoinPlan | ProcessPlan | TablePlan;

/** A job is named by its last step. */
export type JobPlan = StepPlan;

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

export interface AsyncContext extends JoinContext {
  /** Aborted when the call times out. */
  readonly signal: AbortSignal;
}

/** One record of the output. */
export interface Result<T = unknown> {
  readonly id: string;
  readonly key: string | null;
  readonly time: number;
  readonly value: T;
}

/** One change to a table. Keeping each key's highest version gives the table, whatever the order and the repeats. */
export type TableResult<T = unknown> = Omit<Result, 'value'> & {
  readonly key: string;
  readonly version: number;
} & ({ readonly deleted: false; readonly value: T } | { readonly deleted: true; readonly value: null });
