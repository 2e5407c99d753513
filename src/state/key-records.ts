// Keys' state as commits and snapshots carry it.
import { NEVER } from '../operators/event.js';
import { type KeyEntries, NO_CELL, type StateEntry } from './key-entries.js';
import { NO_BYTES, pack, unpack } from './packing.js';
import type { ResidentKeys } from './resident-keys.js';

/** An expiry of 0 stands for never, and null for an entry that is gone. Any other is in a list of one. */
type Expiry = 0 | null | [number];

/** A key alone has left memory. Names and expiries take turns, and each entry that is there has a text. */
type KeyRecord = [key: string] | HeldKey;
type HeldKey = [
  key: string,
  isWhole: 0 | 1,
  stored: string,
  usedAt: number,
  changedAt: number,
  ...entries: (string | Expiry)[],
];

const FIRST_ENTRY = 5;

export class KeyRecords {
  characters = 0;
  readonly #steps: Record<string, KeyRecord[]> = {};
  readonly #texts: string[] = [];

  /** Each step's records must be added together. */
  addWhole(step: string, state: KeyEntries): void {
    const record = this.#start(step, state, 1);
    for (const entry of state.entries) this.#addEntry(record, entry[0], entry);
  }

  /** Takes what has changed since the last commit. */
  addChanges(step: string, keys: ResidentKeys): void {
    for (const key of keys.evicted) (this.#steps[step] ??= []).push([key]);
    for (const state of keys.unlogged) {
      const { unlogged, entries, stored, key } = state;
      state.unlogged = undefined;
      if (unlogged === 'all') {
        if (entries.length > 0 || stored !== NO_CELL) this.addWhole(step, state);
        else keys.drop(key);
      } else if (unlogged) {
        const record = this.#start(step, state, 0);
        for (const name of unlogged.length > 1 ? new Set(unlogged) : unlogged) {
          this.#addEntry(record, name, state.find(name));
        }
      }
    }
    [keys.evicted, keys.unlogged] = [[], []];
  }

  pack(): Uint8Array {
    return Object.keys(this.#steps).length === 0 ? NO_BYTES : pack(Object.entries(this.#steps), this.#texts);
  }

  #start(step: string, { key, stored, usedAt, changedAt }: KeyEntries, isWhole: 0 | 1): HeldKey {
    const record: HeldKey = [key, isWhole, stored, usedAt, changedAt];
    (this.#steps[step] ??= []).push(record);
    this.characters += key.length + 40;
    return record;
  }

  #addEntry(record: HeldKey, name: string, entry: StateEntry | undefined): void {
    record.push(name, !entry ? null : entry[2] === NEVER ? 0 : [entry[2]]);
    if (entry) this.#texts.push(entry[1]);
    this.characters += name.length + (entry?.[1].length ?? 0) + 16;
  }
}

/** Applies records to the keys that `isWanted`. */
export function replayKeyRecords(
  data: Uint8Array,
  keysOf: (step: string) => ResidentKeys,
  isWanted: (key: string) => boolean,
): void {
  if (data.length === 0) return;
  const { value, texts } = unpack<[string, KeyRecord[]][]>(data);
  let text = 0;
  for (const [step, records] of value) {
    const keys = keysOf(step);
    for (const record of records) {
      const changes: [string, StateEntry | undefined][] = [];
      for (let at = FIRST_ENTRY; at < record.length; at += 2) {
        const [name, expiry] = [record[at] as string, record[at + 1] as Expiry];
        changes.push([
          name,
          expiry === null ? undefined : [name, texts[text++]!, expiry === 0 ? NEVER : expiry[0]],
        ]);
      }
      if (!isWanted(record[0])) continue;
      if (record.length === 1) {
        keys.drop(record[0]);
        continue;
      }
      const [key, isWhole, stored, usedAt, changedAt] = record as HeldKey;
      const state = (!isWhole && keys.states.get(key)) || keys.restore(key, []);
      for (const [name, entry] of changes) state.restore(name, entry);
      state.stored = stored;
      state.usedAt = usedAt;
      state.changedAt = changedAt;
      keys.listTimers(state);
    }
  }
}
