// Apart from the sinks, so that stand-ins for them need no SDK client.
import { LIMITS } from '../job/limits.js';
import type { Sink } from '../runtime/services.js';

const KiB = 1024;

export const SINK_LIMITS = {
  /** Under the 5 MiB that every Kinesis server takes in one call. */
  stream: { records: 500, bytes: 4_000_000, recordBytes: LIMITS.resultBytes },
  /** DynamoDB's 400 KB, less the attributes' names. */
  table: { records: 25, bytes: 16_000_000, recordBytes: 400 * KiB - 100 },
  /** Each record is a write of its own. What one may hold is in `checkForView`. */
  view: { records: 6, bytes: 16_000_000, recordBytes: LIMITS.resultBytes },
  /** New queues take 1 MiB, but an older one keeps the 256 KiB that it was made with. */
  queue: { records: 10, bytes: 256 * KiB, recordBytes: 256 * KiB },
  /** Under the 256 KB that every EventBridge server takes in one call, with room for each entry's source and type. */
  bus: { records: 10, bytes: 250_000, recordBytes: 250_000 },
} satisfies Record<string, Sink['limits']>;
