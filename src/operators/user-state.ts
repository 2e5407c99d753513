// The value, map and list state that process() handlers see.
import { deserialize, serialize } from '../formats/payload.js';
import { parseDuration } from '../job/duration.js';
import { canonicalKey, type Key, visibleKey } from '../job/key.js';
import { checkOptions } from '../job/options.js';
import { remembering } from '../support/remember.js';
import { show } from '../support/show.js';
import type { ListState, MapState, StateOptions, ValueState } from '../job/process.js';
import { NEVER } from './event.js';
import { type KeyState, sortableTime, under } from './key-state.js';

/** What one call of a handler may read and change. */
export interface StateAccess {
  readonly state: KeyState;
  readonly now: number;
}

/** Every key has the same few names, and so they can share the strings. */
const prefixesOf = (kind: string) => remembering((name: string) => `${kind}/${name.length}:${name}/`, 100);
const PREFIXES = { value: prefixesOf('value'), map: prefixesOf('map'), list: prefixesOf('list') };

/** The part of a key's state under one name that the user chose. */
class NamedState<T> {
  protected readonly prefix: string;
  protected readonly expiresAt: number;

  constructor(
    kind: keyof typeof PREFIXES,
    name: string,
    options: StateOptions | undefined,
    private readonly access: StateAccess,
  ) {
    if (typeof name !== 'string') throw new TypeError(`ctx.${kind}() takes a name, got ${show(name)}`);
    if (options !== undefined) checkOptions(`ctx.${kind}('${name}')`, options, { ttl: 'any' });
    this.prefix = PREFIXES[kind](name);
    this.expiresAt =
      options?.ttl === undefined ? NEVER : access.now + parseDuration(`ctx.${kind}(): ttl`, options.ttl, 1);
  }

  protected get state(): KeyState {
    return this.access.state;
  }

  clear(): void {
    for (const [name] of under(this.state, this.prefix).reverse()) this.state.delete(name);
  }

  protected read(suffix: string): T | undefined {
    const stored = this.state.get(this.prefix + suffix);
    return stored === undefined ? undefined : (deserialize(stored) as T);
  }

  protected readAll(): [suffix: string, value: T][] {
    const { length } = this.prefix;
    return under(this.state, this.prefix).map(([name, stored]) => [
      name.slice(length),
      deserialize(stored) as T,
    ]);
  }

  protected write(suffix: string, value: T): void {
    this.state.set(this.prefix + suffix, serialize(value), this.expiresAt);
  }
}

export class UserValue<T> extends NamedState<T> implements ValueState<T> {
  get(): T | undefined {
    return this.read('');
  }

  set(value: T): void {
    this.write('', value);
  }
}

function mapKey(key: Key): string {
  if (key === '') return key;
  const canonical = canonicalKey(key);
  if (canonical === null) throw new TypeError(`a map's key cannot be ${show(key)}`);
  return canonical;
}

export class UserMap<T> extends NamedState<T> implements MapState<T> {
  get(key: Key): T | undefined {
    return this.read(mapKey(key));
  }

  has(key: Key): boolean {
    return this.state.get(this.prefix + mapKey(key)) !== undefined;
  }

  set(key: Key, value: T): void {
    this.write(mapKey(key), value);
  }

  delete(key: Key): void {
    this.state.delete(this.prefix + mapKey(key));
  }

  entries(): [string, T][] {
    return this.readAll().map(([key, value]) => [visibleKey(key)!, value]);
  }

  keys(): string[] {
    return this.entries().map(([key]) => key);
  }

  values(): T[] {
    return this.readAll().map(([, value]) => value);
  }

  [Symbol.iterator](): Iterator<[string, T]> {
    return this.entries().values();
  }
}

export class UserList<T> extends NamedState<T> implements ListState<T> {
  get(): T[] {
    return this.readAll().map(([, item]) => item);
  }

  add(item: T): void {
    const [count = '0', until = '0'] = this.state.get(this.#counter)?.split(' ') ?? [];
    this.write(sortableTime(Number(count)), item);
    // The counter must outlast every item, or a new item would take an old one's place.
    const expiresAt = Math.max(Number(until), this.expiresAt);
    this.state.set(this.#counter, `${Number(count) + 1} ${expiresAt}`, expiresAt);
  }

  set(items: Iterable<T>): void {
    const kept = [...items];
    this.clear();
    for (const item of kept) this.add(item);
  }

  override clear(): void {
    super.clear();
    this.state.delete(this.#counter);
  }

  [Symbol.iterator](): Iterator<T> {
    return this.get().values();
  }

  get #counter(): string {
    return `count/${this.prefix}`;
  }
}
