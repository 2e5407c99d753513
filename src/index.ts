export * as formats from './formats/ready/index.js';
export { parseJson } from './formats/json.js';
export { decodeResult, decodeResults } from './formats/results.js';
export { source } from './job/stream.js';
export { table } from './job/table.js';
export { session, sliding, tumbling } from './job/windows.js';

export type { LogEvent } from './formats/ready/cloudwatch-logs.js';
export type { OutputRecord, ResultOf } from './formats/results.js';
export type { Connected } from './job/connected.js';
export type { Duration } from './job/duration.js';
export type { Format, FormatEvent } from './job/format.js';
export type { AsOfOptions, IntervalOptions, LatestOptions, WindowOptions } from './job/join-rules.js';
export type {
  CoGroup,
  FilteringJoin,
  Join,
  JoinOptions,
  LookupJoin,
  Matches,
  OfTable,
  Windowed,
} from './job/joins.js';
export type { Key } from './job/key.js';
export type { AsyncContext, JoinContext, Result, TableResult, WindowContext } from './job/plan.js';
export type { ProcessContext, ProcessHandlers, StreamHandlers, Timer } from './job/process.js';
export type { LateRecord, RejectedRecord } from './job/side-records.js';
export type { SourceOptions } from './job/source-options.js';
export type { AsyncOptions, Job, Source, Stream } from './job/stream.js';
export type { JoinedRows, Table, TableJoinOptions, TableOptions } from './job/table.js';
export type { Time } from './job/time.js';
export type { TumblingAlignment, WindowAlignment, Windows } from './job/windows.js';
