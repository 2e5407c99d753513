import type { Format } from '../../job/format.js';
import { checkOptions } from '../../job/options.js';
import { stringifyJson } from '../json.js';
import { formatOf, jsonReader, partsOf, wrongShape } from '../parts.js';
import { warnOfRounding } from './rounded-integers.js';

export interface LogEvent {
  id: string;
  timestamp: number;
  message: string;
  /** What the subscription's filter pattern captured, if anything. */
  extractedFields?: Record<string, string>;
  owner: string;
  logGroup: string;
  logStream: string;
}

export interface CloudWatchLogsOptions<T> {
  /** Turns a message into the event. Returning `undefined` skips it, and throwing rejects it. */
  parse?: (message: string, log: LogEvent) => T | undefined;
}

interface Delivery extends Pick<LogEvent, 'owner' | 'logGroup' | 'logStream'> {
  messageType?: string;
  logEvents?: Pick<LogEvent, 'id' | 'timestamp' | 'message'>[];
}

/** A CloudWatch Logs subscription: each log event, with its own time and id. */
export function cloudWatchLogs<T = LogEvent>(options: CloudWatchLogsOptions<T> = {}): Format<T> {
  checkOptions('formats.cloudWatchLogs()', options, { parse: 'function' });
  const { parse = (_, log) => log as T } = options;

  return formatOf(
    jsonReader(function* (json, alone, _, warn) {
      const delivery = (json ?? {}) as Delivery;
      const { messageType, logEvents, owner, logGroup, logStream } = delivery;
      if (messageType === 'CONTROL_MESSAGE') return;
      if (!Array.isArray(logEvents)) {
        yield { alone, problem: wrongShape('a CloudWatch Logs delivery, with logEvents', json).message };
        return;
      }
      const heading = { messageType, owner, logGroup, logStream };
      for (const log of logEvents) {
        const read = () => {
          const value = parse(log.message, { ...log, owner, logGroup, logStream });
          warnOfRounding(log.message, value, warn);
          return value === undefined ? undefined : { value, time: log.timestamp, id: log.id };
        };
        yield* partsOf(() => Buffer.from(stringifyJson({ ...heading, logEvents: [log] })), read);
      }
    }),
  );
}
