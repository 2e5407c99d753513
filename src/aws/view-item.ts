// A table's result as an item of its view. DynamoDB would refuse some results for ever, so those are found here first.
import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { parseJson } from '../formats/json.js';
import type { TableResult } from '../job/plan.js';
import type { Attributes } from './attributes.js';

/** The item's own attributes, with the type that an index on each must give. Some cannot be indexed. */
const OWN_TYPES = new Map([
  ['key', 'S'],
  ['version', 'N'],
  ['time', 'N'],
  ['deleted', undefined],
  ['value', undefined],
]);

const KEY_BYTES = 2048;
/** What a sort key takes, which is the lower limit. */
const INDEX_KEY_BYTES = 1024;
/** Of DynamoDB's 400 KB, the rest is for the key and the copies that indexes need. */
const VALUE_BYTES = 350_000;
/** DynamoDB's 32, less the item itself. */
const NESTING = 31;
const NUMBER = { digits: 38, least: 1e-130, most: 1e126 };

export interface TableSchema {
  readonly keys: readonly string[];
  /** The attributes that the table's key and its indexes name, with their types. */
  readonly types: ReadonlyMap<string, string>;
}

/** Why a table cannot be a view, if it cannot. */
export function faultInView({ keys, types }: TableSchema): string | undefined {
  if (keys.join() !== 'key' || types.get('key') !== 'S')
    return "must have the string 'key' as its only key, since the job's results are a table";
  const clash = [...types].find(([name, type]) => OWN_TYPES.has(name) && OWN_TYPES.get(name) !== type);
  return (
    clash &&
    `has an index on '${clash[0]}', which every item of a view has with another type. ` +
      "Give that field of the job's rows another name"
  );
}

export const isStorableKey = (key: string): boolean =>
  key.isWellFormed() && Buffer.byteLength(key) <= KEY_BYTES;

const isNumber = (value: unknown) => typeof value === 'number' || typeof value === 'bigint';
const digitsOf = (number: unknown) =>
  String(number)
    .replace(/e.*|\D/g, '')
    .replace(/^0+|0+$/g, '').length;

/** No less than DynamoDB counts. Throws if it cannot hold the value. */
function sizeOf(value: unknown, depth: number): number {
  if (typeof value === 'string') return Buffer.byteLength(value);
  if (isNumber(value)) {
    const [digits, size] = [digitsOf(value), Math.abs(Number(value))];
    if (digits > NUMBER.digits || size >= NUMBER.most || (size > 0 && size < NUMBER.least))
      throw new RangeError(`DynamoDB cannot hold the number ${value}. Give it as text`);
    return Math.ceil(digits / 2) + 3;
  }
  if (typeof value !== 'object' || value === null) return 1;
  if (depth === NESTING) throw new RangeError(`a view's row may be nested ${NESTING} levels deep at most`);
  let size = 3;
  for (const [name, field] of Object.entries(value)) {
    if (name === '') throw new RangeError('DynamoDB cannot hold a field with an empty name');
    size += 1 + (Array.isArray(value) ? 0 : Buffer.byteLength(name)) + sizeOf(field, depth + 1);
  }
  return size;
}

/** Throws if the view cannot hold the result. */
export function checkForView(json: string): void {
  const { key, value } = parseJson(json) as TableResult;
  if (!isStorableKey(key))
    throw new RangeError(`a view's key must be well-formed text of at most ${KEY_BYTES} bytes`);
  const size = sizeOf(value, 0);
  if (size > VALUE_BYTES)
    throw new RangeError(`the row takes ${size} bytes in DynamoDB; the limit is ${VALUE_BYTES}`);
}

function nativeOf(value: unknown): AttributeValue {
  if (value === null) return { NULL: true };
  if (typeof value === 'string') return { S: value.toWellFormed() };
  if (typeof value === 'boolean') return { BOOL: value };
  if (isNumber(value)) return { N: String(value) };
  if (Array.isArray(value)) return { L: value.map(nativeOf) };
  const fields = Object.entries(value as object);
  return { M: Object.fromEntries(fields.map(([name, field]) => [name.toWellFormed(), nativeOf(field)])) };
}

/** Undefined leaves the row out of the index, where a wrong type would have the whole write refused. */
function indexKeyOf(field: AttributeValue | undefined, type: string): AttributeValue | undefined {
  if (type === 'N') return field?.N === undefined ? undefined : field;
  const text = field?.S ?? field?.N ?? field?.BOOL?.toString();
  return type === 'S' && text && Buffer.byteLength(text) <= INDEX_KEY_BYTES ? { S: text } : undefined;
}

/** An index sees only the top level, so the fields that `indexed` names are copied there. */
export function viewItem(json: string, indexed: TableSchema['types']): Attributes {
  const { key, version, time, deleted, value } = parseJson(json) as TableResult;
  const item: Attributes = {
    key: { S: key },
    version: { N: String(version) },
    time: { N: String(time) },
    deleted: { BOOL: deleted },
  };
  if (deleted) return item;
  item.value = nativeOf(value);
  for (const [name, type] of indexed) {
    const copy = !OWN_TYPES.has(name) && indexKeyOf(item.value.M?.[name], type);
    if (copy) item[name] = copy;
  }
  return item;
}
