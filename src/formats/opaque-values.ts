// Built-in objects that keep their contents outside their own fields, and that JSON therefore writes as `{}`.
import { types } from 'node:util';

const kindOf = (value: object) => Object.prototype.toString.call(value).slice('[object '.length, -1);

const UNWRITABLE = /^(?:Promise|Weak\w+|\w*Generator|.*Iterator.*|\w*ArrayBuffer|DataView|Blob|Response)$/;

/** May say yes of an object that is written well enough, but never no of one that is not. */
export function holdsOpaque(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.some(holdsOpaque);
  if ('toJSON' in value || kindOf(value) !== 'Object') return true;
  return Object.values(value).some(holdsOpaque);
}

/** An object, unless that would lose keys. Then it is an array of `[key, value]` pairs. */
function plainMap(map: Map<unknown, unknown>): unknown {
  const entries = [...map];
  const names = new Set(entries.map(([key]) => (typeof key === 'object' ? undefined : String(key))));
  if (names.has(undefined) || names.size < map.size) return entries;
  return Object.fromEntries(entries.map(([key, value]) => [String(key), value]));
}

/** What to write for the field `name`. Throws if nothing would be true to its value. */
export function plainFormOf(value: unknown, name: string): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (types.isMap(value)) return plainMap(value);
  if (types.isSet(value)) return [...value];
  if (types.isRegExp(value)) return String(value);
  if (types.isNativeError(value) && Object.keys(value).length === 0)
    return { name: value.name, message: value.message };
  const kind = kindOf(value);
  if (!UNWRITABLE.test(kind)) return value;
  const place = name === '' ? 'the value is' : `the field ${JSON.stringify(name)} holds`;
  if (!types.isPromise(value))
    throw new TypeError(
      `${place} a value of type ${kind}, which JSON cannot hold. Convert it to plain values`,
    );
  // Nothing will await it, and an unhandled rejection would end the process.
  value.catch(() => {});
  throw new TypeError(`${place} a promise, which JSON cannot hold. Do asynchronous work in mapAsync()`);
}
