// Which group a key belongs to. The hash is not the one that picks a Kinesis shard, or all of a group's
// results would land on one shard of the output. It is stored, so it must stay as it is.
import { hashOf } from '../support/digest.js';

const HASHES = 2 ** 32;

/** `from` is included, and `to` is not. */
export type HashRange = readonly [from: number, to: number];

export function keyHash(key: string): number {
  const mixed = Math.imul(hashOf(key), 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0;
}

export function groupOf(key: string, groups: number): number {
  return groups === 1 ? 0 : Math.floor((keyHash(key) * groups) / HASHES);
}

export function rangeOf(group: number, groups: number): HashRange {
  return [Math.ceil((group * HASHES) / groups), Math.ceil(((group + 1) * HASHES) / groups)];
}

export function holdsKey([from, to]: HashRange, key: string): boolean {
  if (to - from === HASHES) return true;
  const hash = keyHash(key);
  return from <= hash && hash < to;
}

/** Undefined if they do not meet. */
export function overlap(a: HashRange, b: HashRange): HashRange | undefined {
  const [from, to] = [Math.max(a[0], b[0]), Math.min(a[1], b[1])];
  return from < to ? [from, to] : undefined;
}

export const SLICES = 256;

/** A part of the keys that is small enough to bring into memory. */
export const sliceOf = (key: string): number => keyHash(key) >>> 24;
