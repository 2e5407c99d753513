// The bytes of an entry, a commit or a snapshot. They go where they cost least: in the item that names
// them, in the bucket, or without one in a blob. The item is the truth, and is written last.
import { uniqueId } from '../support/clock.js';
import { type BlobRef, readBlob, writeBlob } from './blobs.js';
import { ITEM_BYTES } from './item.js';
import type { Store } from './store.js';

/** An object's name, or a blob. */
export type BodyRef = string | BlobRef;

export interface Body {
  readonly data?: Uint8Array;
  readonly ref?: BodyRef;
}

/** A PUT costs as much as eight write units. */
const CHEAPER_IN_BUCKET = 8 * 1024;

export async function writeBody(store: Store, data: Uint8Array, expiresAt: number): Promise<Body> {
  if (data.length <= (store.bucket ? CHEAPER_IN_BUCKET : ITEM_BYTES)) return { data };
  return { ref: await writeApart(store, data, expiresAt) };
}

export async function writeApart(store: Store, data: Uint8Array, expiresAt: number): Promise<BodyRef> {
  if (!store.bucket || data.length <= CHEAPER_IN_BUCKET) return writeBlob(store, data, expiresAt);
  // Random names spread over the bucket's partitions.
  const name = uniqueId(store.clock);
  await store.bucket.put(name, data);
  return name;
}

/** Undefined if it is gone. */
export async function readBody(store: Store, { data, ref }: Body): Promise<Uint8Array | undefined> {
  if (ref === undefined) return data;
  return typeof ref === 'string' ? store.bucket?.get(ref) : readBlob(store, ref);
}
