// What a replay counts.
import type { RejectedRecord } from '../job/side-records.js';
import type { Counter, Telemetry } from '../runtime/services.js';
import type { FeedSpec } from './feed.js';
import type { ReplayRecord } from './merge.js';
import type { Meter } from './meter.js';

const REJECTIONS_SHOWN = 5;

export type Rejection = Pick<RejectedRecord, 'source' | 'stage' | 'reason' | 'file' | 'line'>;

export interface InputReport {
  /** Rows, lines or JSON values read. A record may hold several events, or none. */
  records: number;
  events: number;
  bytes: number;
  /** Set if every record was rejected: why the first was. */
  allRejected?: Rejection;
}

/** In a chain of jobs, `results` and `inputs` are the last job's, and the other figures cover them all. */
export interface Report {
  /** Events read from files, late ones included. A record that does not decode is not an event. */
  events: number;
  results: number;
  late: number;
  rejected: number;
  nullKeys: number;
  duplicates: number;
  /** Records in each named side output. */
  sideOutputs: Record<string, number>;
  firstRejections: Rejection[];
  inputs: Record<string, InputReport>;
  dynamodb: { readUnits: number; writeUnits: number; requests: number; failedConditions: number };
  /** The jobs that were run to make an input, by the input's name. */
  upstream: Record<string, Report>;
}

export class Tally implements Telemetry {
  results = 0;
  readonly #counters = new Map<Counter, number>();
  readonly #inputs = new Map<string, InputReport & { undecodable: number }>();

  constructor(
    feeds: readonly FeedSpec[],
    readonly warn: (message: string) => void,
  ) {
    for (const { input } of feeds)
      this.#inputs.set(input, { records: 0, events: 0, bytes: 0, undecodable: 0 });
  }

  count(counter: Counter, by: number): void {
    this.#counters.set(counter, (this.#counters.get(counter) ?? 0) + by);
  }

  watermarkLag(): void {}

  error(message: string, cause?: unknown): void {
    this.warn(cause instanceof Error ? `${message}: ${cause.message}` : message);
  }

  read({ from, data, events, refusals, problem }: ReplayRecord): void {
    const input = this.#inputs.get(from.input)!;
    // Both sides of a self-join read the same events, which count once.
    const decoded = new Set(events.map(({ index }) => index));
    input.records++;
    input.bytes += data.length;
    input.events += decoded.size;
    if (problem || (refusals.length > 0 && decoded.size === 0)) input.undecodable++;
  }

  report(
    sideOutputs: ReadonlyMap<string, readonly string[]>,
    meter: Meter,
    upstream: Record<string, Report>,
  ): Report {
    const rejected = (sideOutputs.get('rejected') ?? []).map((line) => JSON.parse(line) as RejectedRecord);
    const named = [...sideOutputs].filter(([name]) => name !== 'late' && name !== 'rejected');
    const fromFiles = [...this.#inputs].filter(([name]) => !Object.hasOwn(upstream, name));
    const { readUnits, writeUnits, requests, failedConditions } = meter;
    const own: Report = {
      events: fromFiles.reduce((total, [, { events }]) => total + events, 0),
      results: this.results,
      late: sideOutputs.get('late')?.length ?? 0,
      rejected: rejected.length,
      nullKeys: this.#counters.get('NullKeys') ?? 0,
      duplicates: this.#counters.get('Duplicates') ?? 0,
      sideOutputs: Object.fromEntries(named.map(([name, lines]) => [name, lines.length])),
      firstRejections: rejected.slice(0, REJECTIONS_SHOWN).map(rejectionOf),
      inputs: Object.fromEntries(
        [...this.#inputs.keys()].map((name) => [name, this.#inputReport(name, rejected)]),
      ),
      dynamodb: { readUnits, writeUnits, requests, failedConditions },
      upstream,
    };
    return Object.values(upstream).reduce(including, own);
  }

  #inputReport(name: string, rejected: readonly RejectedRecord[]): InputReport {
    const { undecodable, ...input } = this.#inputs.get(name)!;
    const own = rejected.filter(
      ({ source, stage }) => source === name && (stage === 'decode' || stage === 'process'),
    );
    const failed = own.filter(({ stage }) => stage === 'process');
    const failedEvents = new Set(failed.map(({ sequenceNumber, index }) => `${sequenceNumber} ${index}`))
      .size;
    const noneGotThrough = undecodable + failedEvents > 0 && failedEvents >= input.events;
    return noneGotThrough && own[0] ? { ...input, allRejected: rejectionOf(own[0]) } : input;
  }
}

function rejectionOf({ source, stage, reason, file, line }: RejectedRecord): Rejection {
  return { source, stage, reason, file, line };
}

function added<T extends Record<string, number>>(first: T, second: T): T {
  const totals = new Map(Object.entries(first));
  for (const [name, count] of Object.entries(second)) totals.set(name, (totals.get(name) ?? 0) + count);
  return Object.fromEntries(totals) as T;
}

function including(report: Report, upstream: Report): Report {
  const countsOf = ({ events, late, rejected, nullKeys, duplicates }: Report) => ({
    events,
    late,
    rejected,
    nullKeys,
    duplicates,
  });
  return {
    ...report,
    ...added(countsOf(report), countsOf(upstream)),
    sideOutputs: added(report.sideOutputs, upstream.sideOutputs),
    firstRejections: [...upstream.firstRejections, ...report.firstRejections].slice(0, REJECTIONS_SHOWN),
    dynamodb: added(report.dynamodb, upstream.dynamodb),
  };
}

/** The cause, for each input of any job in the chain whose every record was rejected. */
export function ruinedInputs({ inputs, upstream }: Report): Rejection[] {
  const own = Object.values(inputs).flatMap(({ allRejected }) => allRejected ?? []);
  return [...Object.values(upstream).flatMap(ruinedInputs), ...own];
}
