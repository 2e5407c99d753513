import type { Side } from '../../job/plan.js';
import type { Change, Event } from '../../operators/event.js';
import { compress, expand } from '../item.js';

/** What is known of an entry without opening it. One with no `batch` moves the watermark. */
export interface Header {
  readonly position: number;
  /** The watermark in force from this position on. */
  readonly watermark: number;
  readonly writtenAt: number;
  readonly expiresAt: number;
  readonly batch?: Batch;
  /** Events that were not needed beyond this watermark have been removed. */
  readonly thinnedAt?: number;
}

/** One shard's records, from `first` to `last`, as far as they belong to this group. */
export interface Batch extends Summary {
  readonly shard: string;
  readonly first: string;
  readonly last: string;
  /** Missing when it has events of both sides. */
  readonly side?: Side;
}

export interface Summary {
  readonly count: number;
  /** About what the events take in memory. */
  readonly bytes: number;
  readonly min: number;
  readonly median: number;
  readonly max: number;
  /** The first watermark at which one of the events may give a result. */
  readonly due: number;
}

/** Keys and times, which are read without touching the payloads. */
interface Columns {
  readonly keys: string[];
  readonly base: number;
  /** Each as its distance from `base`. */
  readonly times: number[];
  readonly sides?: Side[];
  /** Only in a replay, where the watermark moves with every record. */
  readonly watermarks?: number[];
  readonly changes?: ([deleted: boolean, arrival: number] | null)[];
  /** The tags of the batch's late events, so that a retry reports the same ones. */
  readonly late?: readonly string[];
}

/** Tells an event from the others in its batch. */
export const tagOf = ({ side, time, ref }: Event): string => `${side} ${time} ${ref}`;

/** Orders all of a log's events. An entry holds fewer than 2^20. */
export const orderOf = (position: number, index = 0): number => position * 2 ** 20 + index;

export class LoggedEvent implements Event {
  constructor(
    private readonly entry: Entry,
    readonly index: number,
    readonly side: Side,
    readonly key: string,
    readonly time: number,
    readonly watermark: number,
    readonly change: Change | undefined,
  ) {}

  get position(): number {
    return this.entry.header.position;
  }

  get order(): number {
    return orderOf(this.position, this.index);
  }

  get ref(): string {
    const line = this.entry.lines[this.index]!;
    return line.slice(0, line.indexOf(' '));
  }

  get payload(): string {
    const line = this.entry.lines[this.index]!;
    return line.slice(line.indexOf(' ') + 1);
  }
}

const LENGTH_BYTES = 4;

function columnsOf({ batch, watermark }: Header, events: readonly Event[], late: readonly string[]): Columns {
  // A base in an extreme year could be too far from another time for the distance to be exact.
  const base = batch && Math.abs(batch.median) < 2 ** 48 ? batch.median : 0;
  return {
    keys: events.map(({ key }) => key),
    base,
    times: events.map(({ time }) => time - base),
    sides: batch?.side ? undefined : events.map(({ side }) => side),
    watermarks: events.some((event) => event.watermark !== watermark)
      ? events.map((event) => event.watermark)
      : undefined,
    changes: events.some(({ change }) => change)
      ? events.map(({ change }) => (change ? [change.deleted, change.arrival] : null))
      : undefined,
    late: late.length > 0 ? late : undefined,
  };
}

/** One position of a group's log. Its parts are unpacked only when something asks for them. */
export class Entry {
  #data: Buffer | undefined;
  #columns: Columns | undefined;
  #lines: string[] | undefined;
  #events: LoggedEvent[] | undefined;

  private constructor(readonly header: Header) {}

  static stored(header: Header, data: Uint8Array): Entry {
    const entry = new Entry(header);
    entry.#data = Buffer.from(data.buffer, data.byteOffset, data.length);
    return entry;
  }

  static of(header: Header, events: readonly Event[] = [], late: readonly string[] = []): Entry {
    const entry = new Entry(header);
    entry.#columns = columnsOf(header, events, late);
    entry.#lines = events.map(({ ref, payload }) => `${ref} ${payload}`);
    return entry;
  }

  /** The same events at another position, without compressing them again. */
  movedTo(position: number): Entry {
    return Entry.stored({ ...this.header, position }, this.data);
  }

  /** A copy that holds on to nothing of the events it leaves out. The others keep their place in the order. */
  only(keep: (event: LoggedEvent) => boolean): Entry {
    const entry = new Entry(this.header);
    const lines: string[] = (entry.#lines = []);
    entry.#events = this.events.filter(keep).map(({ index, side, key, time, watermark, change }) => {
      // A piece of a string keeps the whole of it alive, so the line is copied.
      lines[index] = Buffer.from(this.lines[index]!).toString();
      return new LoggedEvent(entry, index, side, key, time, watermark, change);
    });
    return entry;
  }

  get data(): Buffer {
    if (this.#data) return this.#data;
    const columns = compress(JSON.stringify(this.#columns));
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeUInt32BE(columns.length);
    return (this.#data = Buffer.concat([length, columns, compress(this.lines.join('\n'))]));
  }

  get late(): readonly string[] {
    return this.#readColumns().late ?? [];
  }

  /** For each event, its ref, a space and its payload. */
  get lines(): string[] {
    return (this.#lines ??= expand(this.data.subarray(this.#linesStart)).split('\n'));
  }

  get events(): readonly LoggedEvent[] {
    if (this.#events) return this.#events;
    const { batch, watermark } = this.header;
    const { keys, base, times, sides, watermarks, changes } = this.#readColumns();
    return (this.#events = keys.map((key, at) => {
      const stored = changes?.[at];
      const change = stored ? { deleted: stored[0], arrival: stored[1], shard: batch!.shard } : undefined;
      const time = base + times[at]!;
      return new LoggedEvent(
        this,
        at,
        batch!.side ?? sides![at]!,
        key,
        time,
        watermarks?.[at] ?? watermark,
        change,
      );
    }));
  }

  get #linesStart(): number {
    return LENGTH_BYTES + this.data.readUInt32BE(0);
  }

  #readColumns(): Columns {
    return (this.#columns ??= JSON.parse(
      expand(this.data.subarray(LENGTH_BYTES, this.#linesStart)),
    ) as Columns);
  }
}
