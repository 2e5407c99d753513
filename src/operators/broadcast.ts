import { deserialize } from '../formats/payload.js';
import { canonicalKey, privateKey, visibleKey } from '../job/key.js';
import type { BroadcastState } from '../job/process.js';
import type { Event } from './event.js';
import { type KeyState, storedEvent, under } from './key-state.js';
import { changeRow, readRow, unlessDeleted } from './rows.js';

/** Every rule is kept in this one key's state. */
export const BROADCAST_KEY = privateKey('broadcast');

const RULES = 'rule/';

export function changeRule(state: KeyState, rule: Event): void {
  changeRow(state, rule, RULES + rule.key);
}

export function broadcastView(state: KeyState | undefined): BroadcastState<unknown> {
  const find = (key: unknown) => {
    const canonical = canonicalKey(key);
    return state && canonical !== null
      ? unlessDeleted(readRow(state, canonical, RULES + canonical))
      : undefined;
  };
  const entries = () =>
    (state ? under(state, RULES) : [])
      .map(([name, stored]) => storedEvent(stored, 'right', name.slice(RULES.length)))
      .filter(unlessDeleted)
      .map(({ key, payload }): [string, unknown] => [visibleKey(key)!, deserialize(payload)]);
  return {
    get(key) {
      const rule = find(key);
      return rule && deserialize(rule.payload);
    },
    has: (key) => find(key) !== undefined,
    entries,
    keys: () => entries().map(([key]) => key),
    values: () => entries().map(([, rule]) => rule),
  };
}
