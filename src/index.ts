export * as formats from './formats/ready/index.js';
export { parseJson } from './formats/json.js';
export { decodeResult } from './formats/results.js';
export { source } from './job/source.js';
export { session, sliding, tumbling } from './job/windows.js';

export type { LogEvent } from './formats/ready/cloudwatch-logs.js';
export type { OutputRecord } from './formats/results.js';
export type { Duration } from './job/duration.js';
export type { Format, FormatEvent } from './job/format.js';
export type { Job } from './job/job.js';
export type { Key } from './job/key.js';
export type { JoinContext, Result, Time, WindowContext } from './job/plan.js';
export type { ProcessContext, Timer } from './job/process.js';
export type { Source, SourceOptions } from './job/source.js';
export type { LateRecord, RejectedRecord } from './job/side-records.js';
