// Kinesis bills each record as at least 1 KB, or 25 KB on a provisioned stream. Packed, small results share that.
import type { Outgoing } from '../operators/outgoing.js';

/** One billed unit of a provisioned stream, less room for the partition key. */
const PACKED_BYTES = 24_500;

/** Joins results into records of JSON Lines. A result that fills a record by itself stays as it is. */
export function packResults(results: readonly Outgoing[]): Outgoing[] {
  const packs: Outgoing[][] = [];
  let bytes = Infinity;
  for (const result of results) {
    const size = Buffer.byteLength(result.json) + 1;
    if (bytes + size > PACKED_BYTES) {
      packs.push([]);
      bytes = 0;
    }
    packs.at(-1)!.push(result);
    bytes += size;
  }
  // With no key, the first id is the partition key, which spreads the records over the shards.
  return packs.map((pack) =>
    pack.length === 1
      ? pack[0]!
      : { id: pack[0]!.id, key: null, json: pack.map(({ json }) => json).join('\n') },
  );
}
