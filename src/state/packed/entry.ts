import { inflateRawSync } from 'node:zlib';
import type { Side } from '../../job/plan.js';
import type { Change, Event } from '../../operators/event.js';
import { hashOf } from '../digest.js';
import { compress, expand } from '../item.js';
import type { Header } from './header.js';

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

/** Tells an event from the others in its batch. */
export const tagOf = ({ side, time, ref }: Event): string => `${side} ${time} ${ref}`;

/** Orders all of a log's events. An entry holds fewer than 2^20. */
export const orderOf = (position: number, index = 0): number => position * 2 ** 20 + index;

export class LoggedEvent implements Event {
  readonly side: Side;
  readonly key: string;
  readonly time: number;
  readonly watermark: number;
  readonly change: Change | undefined;
  #line: string | undefined;

  constructor(
    private readonly entry: Entry,
    { keys, base, times, sides, watermarks, changes }: Columns,
    private readonly row: number,
    readonly order: number,
  ) {
    const { batch, watermark } = entry.header;
    const change = changes?.[row];
    this.side = batch!.side ?? sides![row]!;
    this.key = keys[row]!;
    this.time = base + times[row]!;
    this.watermark = watermarks?.[row] ?? watermark;
    this.change = change ? { deleted: change[0], arrival: change[1], shard: batch!.shard } : undefined;
  }

  get ref(): string {
    const line = (this.#line ??= this.entry.line(this.row));
    return line.slice(0, line.indexOf(' '));
  }

  get payload(): string {
    const line = (this.#line ??= this.entry.line(this.row));
    return line.slice(line.indexOf(' ') + 1);
  }
}

const LENGTH_BYTES = 4;
const NEWLINE = 10;

/**
 * One position of a group's log. Its parts are unpacked only when something asks for them, and an
 * event becomes an object only while it is in use, which keeps cached entries out of the collector's way.
 */
export class Entry {
  #data: Buffer | undefined;
  #columns: Columns | undefined;
  #keyHashes: Int32Array | undefined;
  /** For each event: its ref, a space, its payload and, between events, a line break. */
  #lines: Buffer | undefined;
  #lineStarts: Uint32Array | undefined;
  /** In a copy with only some of the events, where each stood among them all. */
  #orders: readonly number[] | undefined;

  private constructor(readonly header: Header) {}

  static stored(header: Header, data: Uint8Array): Entry {
    const entry = new Entry(header);
    entry.#data = Buffer.from(data.buffer, data.byteOffset, data.length);
    return entry;
  }

  static of(header: Header, events: readonly Event[] = [], late: readonly string[] = []): Entry {
    const entry = new Entry(header);
    entry.#columns = columnsOf(header, events, late);
    entry.#lines = Buffer.from(events.map(({ ref, payload }) => `${ref} ${payload}`).join('\n'));
    return entry;
  }

  /** The same events at another position, without compressing them again. */
  movedTo(position: number): Entry {
    return Entry.stored({ ...this.header, position }, this.data);
  }

  /** A copy that holds on to nothing of the events it leaves out. */
  only(keep: (key: string) => boolean): Entry {
    const kept = this.events().filter(({ key }) => keep(key));
    const entry = Entry.of(this.header, kept);
    entry.#orders = kept.map(({ order }) => order);
    return entry;
  }

  get data(): Buffer {
    if (this.#data) return this.#data;
    const columns = compress(JSON.stringify(this.#columns));
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeUInt32BE(columns.length);
    return (this.#data = Buffer.concat([length, columns, compress(this.#lines!)]));
  }

  get late(): readonly string[] {
    return this.#readColumns().late ?? [];
  }

  /** For finding a few keys' events without looking at the others. */
  get keyHashes(): Int32Array {
    return (this.#keyHashes ??= new Int32Array(this.#readColumns().keys.map(hashOf)));
  }

  events(): LoggedEvent[] {
    return this.#readColumns().keys.map((_, row) => this.event(row));
  }

  event(row: number): LoggedEvent {
    return new LoggedEvent(
      this,
      this.#readColumns(),
      row,
      this.#orders?.[row] ?? orderOf(this.header.position, row),
    );
  }

  line(row: number): string {
    // Asking for the right size spares zlib from joining many small pieces.
    const lines = (this.#lines ??= inflateRawSync(this.data.subarray(this.#linesStart), {
      chunkSize: this.header.batch!.bytes,
    }));
    const starts = (this.#lineStarts ??= lineStartsOf(lines, this.#readColumns().keys.length));
    return lines.toString('utf8', starts[row], starts[row + 1]! - 1);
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

/** With one more at the end, as if a line followed the last. */
function lineStartsOf(lines: Buffer, count: number): Uint32Array {
  const starts = new Uint32Array(count + 1);
  for (let row = 1; row < count; row++) starts[row] = lines.indexOf(NEWLINE, starts[row - 1]) + 1;
  starts[count] = lines.length + 1;
  return starts;
}
