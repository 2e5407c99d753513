// An item's size in bytes, as DynamoDB counts it for capacity.
import type { AttributeValue } from '@aws-sdk/client-dynamodb';

export type Item = Record<string, AttributeValue>;

const sum = (sizes: number[]) => sizes.reduce((total, size) => total + size, 0);

/** A byte for every two significant digits, one more, and one for a minus sign. */
function numberSize(text: string): number {
  const digits = text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return Math.ceil(digits.length / 2) + (text.startsWith('-') ? 2 : 1);
}

function valueSize(value: AttributeValue): number {
  if (value.S !== undefined) return Buffer.byteLength(value.S);
  if (value.N !== undefined) return numberSize(value.N);
  if (value.B) return value.B.byteLength;
  if (value.SS) return sum(value.SS.map((text) => Buffer.byteLength(text)));
  if (value.NS) return sum(value.NS.map(numberSize));
  if (value.BS) return sum(value.BS.map((bytes) => bytes.byteLength));
  if (value.L) return 3 + value.L.length + sum(value.L.map(valueSize));
  if (value.M) return 3 + Object.keys(value.M).length + itemSize(value.M);
  return 1;
}

export function itemSize(item: Item = {}): number {
  let size = 0;
  for (const [name, value] of Object.entries(item)) {
    if (value !== undefined) size += Buffer.byteLength(name) + valueSize(value);
  }
  return size;
}
