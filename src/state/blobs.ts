// Data too large for one item. A blob is written whole before anything relies on it, and never changes.
import { uniqueId } from '../support/clock.js';
import { backOff, inParallel } from '../support/concurrency.js';
import { ITEM_BYTES, readable } from './item.js';
import type { Store } from './store.js';

export interface BlobRef {
  readonly id: string;
  readonly parts: number;
}

const partsOf = ({ id, parts }: BlobRef) =>
  Array.from({ length: parts }, (_, sk) => ({ pk: `blob#${id}`, sk }));

const THROTTLED = /^(ProvisionedThroughputExceeded|Throttling)Exception$/;

/** A large blob is more than its partition takes in a second. If a throttle failed it whole, so would every retry. */
async function waitingOutThrottles<T>({ clock }: Store, call: () => Promise<T>): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await call();
    } catch (error) {
      if (!THROTTLED.test((error as Error).name)) throw error;
      await backOff(clock, attempt, 'the state table keeps throttling a large value');
    }
  }
}

export const newBlob = ({ clock }: Store, data: Uint8Array): BlobRef => ({
  id: uniqueId(clock),
  parts: Math.ceil(data.length / ITEM_BYTES),
});

export async function writeBlob(
  store: Store,
  data: Uint8Array,
  expiresAt?: number,
  blob = newBlob(store, data),
): Promise<BlobRef> {
  await inParallel(partsOf(blob), 4, async (part) => {
    const item = {
      ...part,
      data: data.subarray(part.sk * ITEM_BYTES, (part.sk + 1) * ITEM_BYTES),
      expiresAt,
    };
    await waitingOutThrottles(store, () => store.table.put(item));
  });
  return blob;
}

/** Undefined if any part is gone. */
export async function readBlob(store: Store, blob: BlobRef): Promise<Buffer | undefined> {
  const parts: Uint8Array[] = [];
  let after: string | undefined;
  do {
    const page = await waitingOutThrottles(store, () => store.table.query({ pk: `blob#${blob.id}`, after }));
    for (const item of page.items) parts.push(readable(item).data!);
    after = page.last;
  } while (after !== undefined);
  return parts.length === blob.parts ? Buffer.concat(parts) : undefined;
}

export async function deleteBlobs(store: Store, blobs: readonly BlobRef[]): Promise<void> {
  await inParallel(blobs.flatMap(partsOf), 4, (part) =>
    waitingOutThrottles(store, () => store.table.delete(part)),
  );
}
