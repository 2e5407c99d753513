export { cloudWatchLogs } from './cloudwatch-logs.js';
export { debezium } from './debezium.js';
export { dms } from './dms.js';
export { dynamodb } from './dynamodb.js';
export { eventBridge } from './eventbridge.js';
export { text } from './text.js';
