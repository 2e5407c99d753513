import type { Side } from '../../job/plan.js';
import type { History } from '../../operators/event.js';
import { hashOf } from '../digest.js';
import { lowerBound } from '../../support/lists.js';
import type { Entry, LoggedEvent } from './entry.js';

const byTimeThenOrder = (a: LoggedEvent, b: LoggedEvent) => a.time - b.time || a.order - b.order;

const NONE: readonly LoggedEvent[] = [];
/** So that about one in this many of the other keys' events is looked at in vain. */
const SLOTS_PER_KEY = 32;

/**
 * Some keys' events in some entries, by key and time. It is made for one batch or one firing, and thrown
 * away: scanning the entries' key hashes costs far less than keeping an index of every event up to date.
 */
export class EventIndex {
  readonly #sides: Partial<Record<Side, Map<string, LoggedEvent[]>>> = {};

  constructor(
    private readonly entries: readonly Entry[],
    private readonly keys: readonly string[],
  ) {}

  /** One of the keys' events that come before `order` in the log. */
  history(key: string, order: number): History {
    return {
      between: (side, from, to) => {
        const events = (this.#sides[side] ??= this.#scan(side)).get(key);
        if (!events) return NONE;
        const found: LoggedEvent[] = [];
        for (let at = lowerBound(events, ({ time }) => time < from); at < events.length; at++) {
          const event = events[at]!;
          if (event.time > to) break;
          if (event.order < order) found.push(event);
        }
        return found;
      },
    };
  }

  #scan(side: Side): Map<string, LoggedEvent[]> {
    const isWanted = new Uint8Array(2 ** Math.ceil(Math.log2(SLOTS_PER_KEY * this.keys.length)));
    const mask = isWanted.length - 1;
    for (const key of this.keys) isWanted[hashOf(key) & mask] = 1;

    const byKey = new Map<string, LoggedEvent[]>();
    const unsorted = new Set<LoggedEvent[]>();
    for (const entry of this.entries) {
      const { batch } = entry.header;
      if (!batch || (batch.side ?? side) !== side) continue;
      const hashes = entry.keyHashes;
      for (let row = 0; row < hashes.length; row++) {
        if (isWanted[hashes[row]! & mask] === 0) continue;
        const event = entry.event(row);
        if (event.side !== side) continue;
        const events = byKey.get(event.key);
        if (!events) byKey.set(event.key, [event]);
        else if (byTimeThenOrder(events[events.push(event) - 2]!, event) > 0) unsorted.add(events);
      }
    }
    for (const events of unsorted) events.sort(byTimeThenOrder);
    return byKey;
  }
}
