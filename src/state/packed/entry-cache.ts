import { bytesOf, holds, type Segment } from './checkpoint.js';
import type { Entry } from './entry.js';

/** A log's entries in a warm function's memory. */
export class EntryCache {
  readonly #entries = new Map<number, Entry>();
  #bytes = 0;

  constructor(readonly capacity: number) {}

  get(position: number): Entry | undefined {
    return this.#entries.get(position);
  }

  /** All of a segment's entries, if none is missing. */
  whole({ from, to }: Segment): Entry[] | undefined {
    const entries: Entry[] = [];
    for (let position = from; position <= to; position++) {
      const entry = this.#entries.get(position);
      if (!entry) return undefined;
      entries.push(entry);
    }
    return entries;
  }

  /** Does nothing once the cache is full. */
  add(entry: Entry): void {
    if (this.#bytes > this.capacity || this.#entries.has(entry.header.position)) return;
    this.#entries.set(entry.header.position, entry);
    this.#bytes += entry.header.batch?.bytes ?? 0;
  }

  /** Returns whether the segments can fit. If not, the cache is emptied, to leave the room to the caller. */
  makeRoomFor(segments: readonly Segment[]): boolean {
    const fits = bytesOf(segments) <= this.capacity;
    if (fits && this.#bytes + bytesOf(segments) <= this.capacity) return true;
    if (this.#bytes + bytesOf(segments.filter((segment) => !this.whole(segment))) > this.capacity)
      this.keepOnly(segments);
    // Cached entries may be larger than their segments say, having been thinned since.
    if (!fits || this.#bytes > this.capacity) this.keepOnly([]);
    return fits;
  }

  keepOnly(segments: readonly Segment[]): void {
    this.drop((position) => !segments.some((segment) => holds(segment, position)));
  }

  drop(isUnwanted: (position: number) => boolean): void {
    for (const [position, { header }] of this.#entries) {
      if (!isUnwanted(position)) continue;
      this.#entries.delete(position);
      this.#bytes -= header.batch?.bytes ?? 0;
    }
  }
}
