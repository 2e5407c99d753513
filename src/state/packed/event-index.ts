import type { Side } from '../../job/plan.js';
import type { History } from '../../operators/event.js';
import { lowerBound } from '../lower-bound.js';
import type { Entry, LoggedEvent } from './entry.js';

export interface LoggedHistory extends History {
  between(side: Side, from: number, to: number): readonly LoggedEvent[];
}

const byTimeThenOrder = (a: LoggedEvent, b: LoggedEvent) => a.time - b.time || a.order - b.order;

/** One side's events by key. Entries are indexed, and lists sorted, only when the side is read. */
class SideIndex {
  #waiting: Entry[] = [];
  readonly #byKey = new Map<string, LoggedEvent[]>();
  readonly #unsorted = new Set<LoggedEvent[]>();

  constructor(private readonly side: Side) {}

  add(entry: Entry): void {
    const { batch } = entry.header;
    if (batch && (batch.side ?? this.side) === this.side) this.#waiting.push(entry);
  }

  eventsOf(key: string): readonly LoggedEvent[] | undefined {
    if (this.#waiting.length > 0) for (const entry of this.#waiting.splice(0)) this.#index(entry);
    const events = this.#byKey.get(key);
    if (events && events.length > 1 && this.#unsorted.delete(events)) events.sort(byTimeThenOrder);
    return events;
  }

  keepOnly(positions: ReadonlyMap<number, unknown>): void {
    this.#waiting = this.#waiting.filter(({ header }) => positions.has(header.position));
    for (const [key, events] of this.#byKey) {
      let kept = 0;
      for (const event of events) if (positions.has(event.position)) events[kept++] = event;
      events.length = kept;
      if (kept === 0) this.#byKey.delete(key);
      if (kept < 2) this.#unsorted.delete(events);
    }
  }

  #index(entry: Entry): void {
    for (const event of entry.events) {
      if (event.side !== this.side) continue;
      const events = this.#byKey.get(event.key);
      if (!events) {
        this.#byKey.set(event.key, [event]);
        continue;
      }
      if (byTimeThenOrder(events[events.length - 1]!, event) > 0) this.#unsorted.add(events);
      events.push(event);
    }
  }
}

const NONE: readonly LoggedEvent[] = [];

/** Log entries in memory, searchable by key and time. */
export class EventIndex {
  readonly entries = new Map<number, Entry>();
  bytes = 0;
  readonly #sides = { left: new SideIndex('left'), right: new SideIndex('right') };

  add(entry: Entry): void {
    if (this.entries.has(entry.header.position)) return;
    this.entries.set(entry.header.position, entry);
    this.bytes += entry.header.batch?.bytes ?? 0;
    this.#sides.left.add(entry);
    this.#sides.right.add(entry);
  }

  keepOnly(isWanted: (position: number) => boolean): void {
    for (const [position, { header }] of this.entries) {
      if (isWanted(position)) continue;
      this.entries.delete(position);
      this.bytes -= header.batch?.bytes ?? 0;
    }
    this.#sides.left.keepOnly(this.entries);
    this.#sides.right.keepOnly(this.entries);
  }

  /** A key's events that come before `order` in the log. */
  history(key: string, order: number): LoggedHistory {
    return {
      between: (side, from, to) => {
        const events = this.#sides[side].eventsOf(key);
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
}
