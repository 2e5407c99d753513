// Reads a log of format 1, in which a group kept the events of a window, a short interval or an as-of join.
import type { Side } from '../../job/plan.js';
import { type Event, START } from '../../operators/event.js';
import { hashOf } from '../../support/digest.js';
import { isCovered } from '../../support/sequences.js';
import { type BlobRef, readBlob } from '../blobs.js';
import { Document } from '../document.js';
import { expand } from '../packing.js';
import type { OnLost, Store } from '../store.js';

/** What the log amounted to before position `next`. */
interface Checkpoint {
  readonly next: number;
  /** Everything due by this watermark had been sent. */
  readonly fired: number;
  /** The runs of positions that were still needed. */
  readonly segments: readonly { readonly from: number; readonly to: number }[];
  /** How far the firing of the watermark at `next` had got. */
  readonly cursor?: { readonly slices: number; readonly slice: number; readonly storingRows?: true };
}

/** One with no `batch` moved the watermark. */
interface Header {
  readonly watermark: number;
  readonly batch?: { readonly shard: string; readonly last: string; readonly side?: Side };
  readonly blob?: BlobRef;
}

interface Columns {
  readonly keys: string[];
  readonly base: number;
  readonly times: number[];
  readonly sides?: Side[];
  readonly changes?: ([deleted: boolean, arrival: number] | null)[];
}

export interface OldEntry {
  readonly position: number;
  readonly watermark: number;
  readonly events: readonly (Event & { readonly side: Side })[];
}

const LENGTH_BYTES = 4;
/** A ref of this length comes from an `id`. */
const ID_REF_CHARACTERS = 20;

export class OldLog {
  readonly #pk: string;

  constructor(
    private readonly store: Store,
    private readonly onLost: OnLost,
    private readonly group: number,
    private readonly confirmed: Readonly<Record<string, string>>,
  ) {
    this.#pk = `log#${group}`;
  }

  /** The entries from a position on that were still needed. */
  async *entries(start: number): AsyncIterable<OldEntry> {
    const empty = { next: 0, fired: START, segments: [] };
    const checkpoint = (await new Document<Checkpoint>(this.store, `checkpoint#${this.group}`, empty).read())
      .value;
    const firedThrough = await this.#firedThrough(checkpoint);
    for (const { from, to } of [...checkpoint.segments, { from: checkpoint.next, to: Infinity }]) {
      let expected = Math.max(from, start);
      if (expected > to) continue;
      for await (const { sk, text, data } of this.store.range({ pk: this.#pk, from: expected, limit: 100 })) {
        const position = Number(sk);
        if (position > to) break;
        if (position > expected) await this.#lost(expected);
        expected = position + 1;
        const header = JSON.parse(text!) as Header;
        const body = header.blob ? await readBlob(this.store, header.blob) : data;
        if (header.batch && !body) await this.#lost(position);
        const events = header.batch && body ? this.#eventsOf(header, Buffer.from(body), firedThrough) : [];
        yield { position, watermark: header.watermark, events };
      }
      if (expected <= to && to < Infinity) await this.#lost(expected);
    }
  }

  /** A firing that was cut short had sent some slices of the keys, and may have moved their rows on. */
  async #firedThrough({ next, fired, cursor }: Checkpoint): Promise<(key: string) => number> {
    const pending = cursor && (await this.store.get({ pk: this.#pk, sk: next }));
    if (!pending) return () => fired;
    const { watermark } = JSON.parse(pending.text!) as Header;
    const done = cursor.slice + Number(cursor.storingRows ?? false);
    return (key) => ((hashOf(key) >>> 0) % cursor.slices < done ? watermark : fired);
  }

  #eventsOf(
    { watermark, batch }: Header,
    data: Buffer,
    firedThrough: (key: string) => number,
  ): OldEntry['events'] {
    const linesStart = LENGTH_BYTES + data.readUInt32BE(0);
    const columns = JSON.parse(expand(data.subarray(LENGTH_BYTES, linesStart)).toString()) as Columns;
    const lines = expand(data.subarray(linesStart)).toString().split('\n');
    const { shard, last, side } = batch!;
    const isConfirmed = isCovered(last, this.confirmed[shard]);
    return columns.keys.map((key, row) => {
      const cut = lines[row]!.indexOf(' ');
      const change = columns.changes?.[row];
      return {
        side: side ?? columns.sides![row]!,
        key,
        time: columns.base + columns.times[row]!,
        ref: lines[row]!.slice(0, cut),
        payload: lines[row]!.slice(cut + 1),
        mayRepeat: cut === ID_REF_CHARACTERS || undefined,
        change: change ? { deleted: change[0], arrival: change[1], shard } : undefined,
        imported: { watermark, firedThrough: firedThrough(key), isConfirmed },
      };
    });
  }

  #lost(position: number): Promise<void> {
    return this.onLost(`entries from ${position} on in the log of format 1 for group ${this.group} are gone`);
  }
}
