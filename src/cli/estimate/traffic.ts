// Makes steady traffic of a sample. Events keep the sample's spacing in event time unless the rate is lower than
// the sample's, so each has about as many partners as it had there. A sample that is too short is repeated.
import { deserialize } from '../../formats/payload.js';
import { SECOND } from '../../job/duration.js';
import type { FormatEvent } from '../../job/format.js';
import type { SourcePlan } from '../../job/plan.js';
import { LONG_AGO } from '../../local/file-records.js';
import type { Sample, SampleRecord } from './sample.js';

/** Records a second. */
export interface Rates {
  readonly events: number;
  /** For each table. */
  readonly changes: Readonly<Record<string, number>>;
}

export interface Arrival {
  readonly record: SampleRecord;
  readonly at: number;
  /** What the record's `clock` becomes. */
  readonly clock: number;
  readonly isRow?: boolean;
}

export class Traffic {
  /** The rows that exist at the start. */
  readonly rows: Arrival[];
  /** In order. */
  readonly arrivals: Arrival[];
  readonly #all: Arrival[];

  constructor({ traffic, tables }: Sample, rates: Rates, start: number, seconds: number, reach: number) {
    const events = eventArrivals(traffic, rates.events, start, seconds, reach);
    const clockAt = (at: number) =>
      events[Math.min(events.length - 1, Math.floor(((at - start) / SECOND) * rates.events))]?.clock ?? at;
    let seed = 1;
    const changes = tables.flatMap(({ input, rows }) => {
      const rate = rows.length > 0 ? rates.changes[input]! : 0;
      return Array.from({ length: Math.round(rate * seconds) }, (_, n) => {
        const at = start + Math.floor((n / rate) * SECOND);
        seed = (seed * 48271) % 0x7fffffff;
        return { record: rows[seed % rows.length]!, at, clock: clockAt(at), isRow: true };
      });
    });
    const before = { at: LONG_AGO, clock: clockAt(start) - 1, isRow: true };
    this.rows = tables.flatMap(({ rows }) => rows.map((record) => ({ record, ...before })));
    this.arrivals = [...events, ...changes].sort((a, b) => a.at - b.at);
    this.#all = [...this.arrivals, ...this.rows];
  }

  /** A source that reads a record's number in `arrivals` and then `rows`, and gives its events at their new times. */
  sourceFor(source: SourcePlan): SourcePlan {
    const format = (data: Uint8Array): FormatEvent[] => {
      const number = Number(Buffer.from(data).toString());
      const { record, clock, isRow } = this.#all[number]!;
      return record.events.get(source)!.map(({ payload, time, isFeedDelete }) => {
        const value = deserialize(payload);
        const shifted = time === LONG_AGO ? undefined : isRow ? clock : clock - record.clock + time;
        return { value: isRow ? changed(value, number) : value, time: shifted, deleted: isFeedDelete };
      });
    };
    // A repeated sample must not pass for a producer's repeats.
    let ids = 0;
    const id = source.id || source.upstream ? () => ids++ : undefined;
    return { ...source, format, id, time: undefined, schema: undefined, upstream: undefined };
  }
}

/** A change that leaves a row as it was would cost less than a real one. */
function changed(row: unknown, number: number): unknown {
  return Object.getPrototypeOf(row ?? 0) === Object.prototype ? { ...(row as object), _: number } : row;
}

function eventArrivals(
  records: readonly SampleRecord[],
  rate: number,
  start: number,
  seconds: number,
  reach: number,
): Arrival[] {
  const { length } = records;
  if (length === 0) return [];
  const first = records[0]!.clock;
  const span = ((records.at(-1)!.clock - first) * length) / Math.max(1, length - 1);
  const spanAtRate = (length / rate) * SECOND;
  const stretched = Math.max(span, spanAtRate);
  // The gap keeps an event from joining its own copies in many other repeats.
  const period = stretched + (reach > stretched ? reach : 0);
  const arrivals = Array.from({ length: Math.ceil(rate * seconds) }, (_, n) => {
    const record = records[n % length]!;
    const share = span > 0 ? (record.clock - first) / span : (n % length) / length;
    const clock = Math.floor(Math.floor(n / length) * period + share * stretched);
    return { record, at: start + Math.floor((n / rate) * SECOND), clock };
  });
  // No event may be stamped later than it arrives.
  const shift = arrivals.reduce((least, { at, clock }) => Math.min(least, at - clock), Infinity);
  for (const arrival of arrivals) arrival.clock += shift;
  return arrivals;
}
