// Keys' state as commits and snapshots carry it, in blocks.
import { NEVER } from '../operators/event.js';
import { type KeyEntries, NO_CELL } from './key-entries.js';
import {
  BLOCK_CHARACTERS,
  blocksOf,
  type Distance,
  distance,
  joinSections,
  pack,
  restored,
} from './packing.js';
import type { ResidentKeys } from './resident-keys.js';

/**
 * A block is its step's id, and then records. A record is a key and its kind. Unless the key has left memory,
 * it goes on with `stored`, `usedAt`, `changedAt`, a number of entries, and each one's name and expiry.
 */
type Field = string | Expiry;
/** Null for an entry that is gone, and true for one that never expires. Each that is there has a text. */
type Expiry = null | true | Distance;

const [LEFT, CHANGED, WHOLE] = [0, 1, 2];
const FEW_NAMES = 8;

export class KeyRecords {
  characters = 0;
  readonly #blocks: Uint8Array[] = [];
  #blockEnd = 0;
  #fields: Field[] = [];
  #texts: string[] = [];
  /** Each expiry in a block is counted from the one before. */
  #expiry = 0;

  addWhole(step: string, state: KeyEntries): void {
    const count = this.#start(step, state, WHOLE);
    state.forEach(this.#addEntry);
    this.#end(count);
  }

  /** Takes what has changed since the last commit. */
  addChanges(step: string, keys: ResidentKeys): void {
    for (const key of keys.evicted) this.#addLeft(step, key);
    for (const state of keys.unlogged) {
      const { unlogged, key } = state;
      state.unlogged = undefined;
      if (!unlogged) continue;
      if (state.isEmpty && state.stored === NO_CELL) {
        keys.drop(key);
        if (unlogged !== 'all') this.#addLeft(step, key);
      } else if (unlogged === 'all') this.addWhole(step, state);
      else this.#addNamed(step, state, unlogged);
    }
    [keys.evicted, keys.unlogged] = [[], []];
  }

  pack(): Uint8Array {
    this.#close();
    return joinSections(this.#blocks);
  }

  #addLeft(step: string, key: string): void {
    this.characters += key.length + 4;
    this.#blockOf(step).push(key, LEFT);
  }

  #addNamed(step: string, state: KeyEntries, changed: readonly string[]): void {
    const count = this.#start(step, state, CHANGED);
    const names = changed.length > FEW_NAMES ? [...new Set(changed)] : changed;
    names.forEach((name, at) => {
      if (names === changed && names.indexOf(name) < at) return;
      const entry = state.find(name);
      if (entry) this.#addEntry(...entry);
      else this.#fields.push(name, null);
    });
    this.#end(count);
  }

  /** Returns the place of the number of entries. */
  #start(step: string, { key, stored, usedAt, changedAt }: KeyEntries, kind: number): number {
    this.characters += key.length + 30;
    return this.#blockOf(step).push(key, kind, stored, usedAt, changedAt, 0) - 1;
  }

  #end(count: number): void {
    this.#fields[count] = (this.#fields.length - count - 1) / 2;
  }

  readonly #addEntry = (name: string, value: string, expiresAt: number): void => {
    this.#fields.push(name, expiresAt === NEVER || distance(expiresAt, this.#expiry));
    if (expiresAt !== NEVER) this.#expiry = expiresAt;
    this.#texts.push(value);
    this.characters += name.length + value.length + 8;
  };

  #blockOf(step: string): Field[] {
    if (this.#fields[0] !== step || this.characters >= this.#blockEnd) {
      this.#close();
      this.#fields.push(step);
      this.#blockEnd = this.characters + BLOCK_CHARACTERS;
    }
    return this.#fields;
  }

  #close(): void {
    if (this.#fields.length > 0) this.#blocks.push(pack(this.#fields, this.#texts));
    [this.#fields, this.#texts, this.#expiry] = [[], [], 0];
  }
}

/** Applies records to the keys that `isWanted`. */
export function replayKeyRecords(
  data: Uint8Array,
  keysOf: (step: string) => ResidentKeys,
  isWanted: (key: string) => boolean,
): void {
  for (const { value: fields, texts } of blocksOf<Field[]>(data)) {
    let [at, text, expiresAt] = [0, 0, 0];
    const next = <T extends Field>() => fields[at++] as T;
    const keys = keysOf(next());
    while (at < fields.length) {
      const [key, kind] = [next<string>(), next<number>()];
      const wanted = isWanted(key);
      if (wanted && kind !== CHANGED) keys.drop(key);
      if (kind === LEFT) continue;
      const state = wanted ? (keys.states.get(key) ?? keys.restore(key)) : undefined;
      const about = { stored: next<string>(), usedAt: next<number>(), changedAt: next<number>() };
      for (let count = next<number>(); count > 0; count--) {
        const [name, expiry] = [next<string>(), next<Expiry>()];
        if (expiry !== null && expiry !== true) expiresAt = restored(expiry, expiresAt);
        const value = expiry === null ? undefined : texts[text++];
        state?.restore(name, value, expiry === null || expiry === true ? NEVER : expiresAt);
      }
      if (state) keys.listTimers(Object.assign(state, about));
    }
  }
}
