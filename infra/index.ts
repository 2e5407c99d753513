export { StreamJoin } from './stream-join.js';

export type { StreamJoinProps, StreamSettings, UpstreamJob } from './props.js';
export type { AlarmName, MetricName } from './monitoring.js';
