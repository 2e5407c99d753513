// Data too large for one item. A blob is written whole before anything refers to it, and never changes.
import { uniqueId } from '../support/clock.js';
import { inParallel } from '../support/concurrency.js';
import { ITEM_BYTES } from './item.js';
import type { Store } from './store.js';

export interface BlobRef {
  readonly id: string;
  readonly parts: number;
}

const partsOf = ({ id, parts }: BlobRef) =>
  Array.from({ length: parts }, (_, sk) => ({ pk: `blob#${id}`, sk }));

export async function writeBlob(store: Store, data: Uint8Array, expiresAt?: number): Promise<BlobRef> {
  const blob = { id: uniqueId(store.clock), parts: Math.ceil(data.length / ITEM_BYTES) };
  await inParallel(partsOf(blob), 4, async (part) => {
    await store.table.put({
      ...part,
      data: data.subarray(part.sk * ITEM_BYTES, (part.sk + 1) * ITEM_BYTES),
      expiresAt,
    });
  });
  return blob;
}

/** Undefined if any part is gone. */
export async function readBlob(store: Store, blob: BlobRef): Promise<Buffer | undefined> {
  const parts: Uint8Array[] = [];
  for await (const { data } of store.range({ pk: `blob#${blob.id}` })) parts.push(data!);
  return parts.length === blob.parts ? Buffer.concat(parts) : undefined;
}

export async function deleteBlobs(store: Store, blobs: readonly BlobRef[]): Promise<void> {
  await inParallel(blobs.flatMap(partsOf), 4, (part) => store.table.delete(part));
}
