export { cloudWatchLogs } from './cloudwatch-logs.js';
export { debezium } from './debezium.js';
export { dms } from './dms.js';
export { dynamodb } from './dynamodb.js';
export { eventBridge } from './eventbridge.js';
export { text } from './text.js';

export type { ColumnEncoding } from '../feeds/debezium-columns.js';
export type { ChangeFeedOptions } from './change-feed.js';
export type { CloudWatchLogsOptions } from './cloudwatch-logs.js';
export type { DebeziumOptions } from './debezium.js';
export type { EventBridgeOptions } from './eventbridge.js';
export type { TextOptions } from './text.js';
