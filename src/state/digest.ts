import { hash } from 'node:crypto';

/** A name for `text`, at six bits a character. Stored refs and result ids depend on it staying as it is. */
export function digest(text: string, characters: number): string {
  return hash('sha256', text, 'base64url').slice(0, characters);
}

/** Spreads keys over a few buckets (FNV-1a). */
export function bucketOf(key: string, buckets: number): number {
  let mixed = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) mixed = Math.imul(mixed ^ key.charCodeAt(at), 0x01000193);
  return ((mixed ^ (mixed >>> 15)) >>> 0) % buckets;
}

/**
 * Groups split the MD5 range as Kinesis shards do. So when producers partition by the join key,
 * a shard writes to only one or two groups, and few shards compete for each.
 */
export function groupOf(key: string, groups: number): number {
  if (groups === 1) return 0;
  return Math.floor((Number.parseInt(hash('md5', key).slice(0, 8), 16) / 2 ** 32) * groups);
}
