// The text in which events and state values are stored. Every later version must read it.
//
// A value that JSON keeps as it is, is JSON. Any other is `~` and then JSON in which every array is
// `[tag, ...contents]`, with the tags of `unmark` below.
import { types } from 'node:util';
import { LIMITS } from '../job/limits.js';
import { show } from '../support/show.js';
import { parseJson } from './json.js';

const MARK = '~';
const MARK_CODE = MARK.charCodeAt(0);

/** Integers past 2^53 are left out because they would be read back as bigints. */
function isJsonNumber(value: number): boolean {
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER && !Object.is(value, -0);
}

function isJson(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return isJsonNumber(value);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  if (value === null) return true;
  if (depth === LIMITS.nesting || 'toJSON' in value) return false;
  if (Array.isArray(value)) {
    for (const item of value) if (!isJson(item, depth + 1)) return false;
    return true;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const name in value) if (!isJson((value as Record<string, unknown>)[name], depth + 1)) return false;
  return true;
}

/** Built-in objects whose contents are not in their own fields. */
function isOpaque(value: object): boolean {
  return (
    ArrayBuffer.isView(value) ||
    value instanceof URL ||
    types.isAnyArrayBuffer(value) ||
    types.isBoxedPrimitive(value) ||
    types.isGeneratorObject(value) ||
    types.isNativeError(value) ||
    types.isPromise(value) ||
    types.isRegExp(value) ||
    types.isWeakMap(value) ||
    types.isWeakSet(value)
  );
}

function unstorable(value: unknown): TypeError {
  return new TypeError(
    `${show(value)} cannot be stored. Use JSON values, undefined, bigint, Date, Uint8Array, Map and Set`,
  );
}

function mapFields(fields: object, convert: (field: unknown) => unknown): object {
  return Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, convert(field)]));
}

function markContainer(value: object, parents: object[]): unknown {
  if (parents.includes(value)) throw new TypeError('a value that contains itself cannot be stored');
  if (parents.length === LIMITS.nesting) {
    throw new RangeError(`the value is nested too deeply; the limit is ${LIMITS.nesting} levels`);
  }
  const path = [...parents, value];
  const markChild = (child: unknown) => mark(child, path);
  if (Array.isArray(value)) return ['array', ...Array.from(value, markChild)];
  if (types.isSet(value)) return ['set', ...Array.from(value, markChild)];
  if (types.isMap(value)) return ['map', ...Array.from(value, (entry) => entry.map(markChild))];
  if (Object.getPrototypeOf(value) !== Object.prototype && isOpaque(value)) throw unstorable(value);
  return mapFields(value, markChild);
}

function mark(value: unknown, parents: object[]): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return ['undefined'];
  if (typeof value === 'bigint') return ['bigint', String(value)];
  if (typeof value === 'number')
    return isJsonNumber(value) ? value : ['number', value === 0 ? '-0' : String(value)];
  if (typeof value !== 'object') throw unstorable(value);
  if (types.isDate(value)) return ['date', value.getTime()];
  if (Buffer.isBuffer(value)) return ['buffer', value.toString('base64')];
  if (types.isUint8Array(value)) return ['bytes', Buffer.from(value).toString('base64')];
  return markContainer(value, parents);
}

function unmark(marked: unknown): unknown {
  if (typeof marked !== 'object' || marked === null) return marked;
  if (!Array.isArray(marked)) return mapFields(marked, unmark);
  const [tag, ...contents] = marked;
  switch (tag) {
    case 'array':
      return contents.map(unmark);
    case 'set':
      return new Set(contents.map(unmark));
    case 'map':
      return new Map(contents.map(([key, value]) => [unmark(key), unmark(value)]));
    case 'undefined':
      return undefined;
    case 'bigint':
      return BigInt(contents[0]);
    case 'number':
      return Number(contents[0]);
    case 'date':
      return new Date(contents[0] ?? NaN);
    case 'buffer':
      return Buffer.from(contents[0], 'base64');
    case 'bytes':
      return new Uint8Array(Buffer.from(contents[0], 'base64'));
    default:
      throw new TypeError(
        `a stored value has the unknown tag ${show(tag)}. A newer version may have written it`,
      );
  }
}

/** One line of well-formed text. A class instance is stored as its own fields. */
export function serialize(value: unknown): string {
  return isJson(value, 0) ? JSON.stringify(value) : MARK + JSON.stringify(mark(value, []));
}

/** Whether a payload is its value's JSON. */
export const isPlainJson = (text: string): boolean => text.charCodeAt(0) !== MARK_CODE;

export function deserialize(text: string): unknown {
  return text.charCodeAt(0) === MARK_CODE ? unmark(JSON.parse(text.slice(1))) : parseJson(text);
}

/** Valid JSON text as a payload. It can hold line breaks only between tokens. */
export function payloadOfJson(json: string): string {
  return json.includes('\n') ? json.replace(/\r?\n[ \t]*/g, '') : json;
}
