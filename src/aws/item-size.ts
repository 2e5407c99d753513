import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import type { Item } from '../state/item.js';
import { toAttributes } from './attributes.js';

/** A byte for every two significant digits, one more, and one for a minus sign. */
function numberSize(text: string): number {
  const digits = text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return Math.ceil(digits.length / 2) + (text.startsWith('-') ? 2 : 1);
}

function valueSize({ S, N, B }: AttributeValue): number {
  if (S !== undefined) return Buffer.byteLength(S);
  return N === undefined ? B!.byteLength : numberSize(N);
}

/** An item's size in bytes, as DynamoDB counts it for capacity. */
export function storedSize(item: Item): number {
  const attributes = toAttributes(item);
  let size = 0;
  for (const name in attributes) size += name.length + valueSize(attributes[name]!);
  return size;
}
