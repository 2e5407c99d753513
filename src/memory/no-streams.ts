// For a job whose records are handed to it, and whose results are kept in this process.
import { LIMITS } from '../job/limits.js';
import type { Outgoing } from '../operators/outgoing.js';
import type { Sink, Streams } from '../runtime/services.js';

const refuse = () => Promise.reject(new Error('There are no streams here: time is scripted'));

export const NO_STREAMS: Streams = { listShards: refuse, iterator: refuse, read: refuse };

/** It takes what a stream would. */
export function collectingSink(collect: (record: Outgoing) => void): Sink {
  return {
    limits: { records: Infinity, bytes: Infinity, recordBytes: LIMITS.resultBytes },
    async send(records) {
      for (const record of records) collect(record);
      return [];
    },
  };
}
