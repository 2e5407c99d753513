// An item of the state table as DynamoDB's attributes.
import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { FORMAT_VERSION, type Item, type ItemKey } from '../state/item.js';
import { TTL_ATTRIBUTE } from './table-schema.js';

export type Attributes = Record<string, AttributeValue>;

export function keyAttributes({ pk, sk = 0 }: ItemKey): Attributes {
  return { pk: { S: pk }, sk: { N: String(sk) } };
}

export function toAttributes(item: Item): Attributes {
  const { version = FORMAT_VERSION, revision, commit, text, data, expiresAt } = item;
  const attributes = keyAttributes(item);
  attributes.v = { N: String(version) };
  if (revision !== undefined) attributes.rev = { S: revision };
  if (commit !== undefined) attributes.c = { N: String(commit) };
  if (text !== undefined) attributes.t = { S: text };
  if (data !== undefined) attributes.d = { B: data };
  if (expiresAt !== undefined) attributes[TTL_ATTRIBUTE] = { N: String(Math.ceil(expiresAt / 1000)) };
  return attributes;
}

export function fromAttributes({ pk, sk, v, rev, c, t, d, [TTL_ATTRIBUTE]: ttl }: Attributes): Item {
  return {
    pk: pk!.S!,
    sk: sk!.N!,
    version: Number(v?.N),
    revision: rev?.S,
    commit: c && Number(c.N),
    text: t?.S,
    data: d?.B,
    expiresAt: ttl && Number(ttl.N) * 1000,
  };
}
