// What a replay counts.
import type { RejectedRecord } from '../job/side-records.js';
import type { StepCounts } from '../runtime/services.js';

export const REJECTIONS_SHOWN = 5;

export type Rejection = Pick<RejectedRecord, 'source' | 'stage' | 'reason' | 'file' | 'line'>;

export interface InputReport {
  /** Rows, lines or JSON values read. A record may hold several events, or none. */
  records: number;
  events: number;
  bytes: number;
  /** Set if some of its events were late: the `maxOutOfOrder` that would have taken them all, in milliseconds. */
  maxOutOfOrderNeeded?: number;
  /** Set if every record was rejected: why the first was. */
  allRejected?: Rejection;
}

export interface StepReport extends StepCounts {
  id: string;
  /** The step as it is written, without its functions. */
  description: string;
  /** Set for a join that found a partner for none or almost none of its left events. */
  poorMatch?: { matched: number; left: SideReport; right: SideReport; isOfTables?: true };
}

export interface SideReport {
  inputs: string[];
  events: number;
  nullKeys: number;
  /** The first few. */
  keys: string[];
}

/** In a chain of jobs, `results`, `inputs` and `steps` are the last job's, and the other figures cover them all. */
export interface Report {
  /** Events read from files, late ones included. A record that does not decode is not an event. */
  events: number;
  results: number;
  late: number;
  rejected: number;
  nullKeys: number;
  duplicates: number;
  /** A change feed's deletes that reached a join of events. */
  skippedDeletes: number;
  /** Records in each named side output. */
  sideOutputs: Record<string, number>;
  firstRejections: Rejection[];
  inputs: Record<string, InputReport>;
  steps: StepReport[];
  dynamodb: { readUnits: number; writeUnits: number; requests: number; failedConditions: number };
  /** The jobs that were run to make an input, by the input's name. */
  upstream: Record<string, Report>;
}

function added<T extends Record<string, number>>(first: T, second: T): T {
  const totals = new Map(Object.entries(first));
  for (const [name, count] of Object.entries(second)) totals.set(name, (totals.get(name) ?? 0) + count);
  return Object.fromEntries(totals) as T;
}

export function including(report: Report, upstream: Report): Report {
  const countsOf = ({ events, late, rejected, nullKeys, duplicates, skippedDeletes }: Report) => ({
    events,
    late,
    rejected,
    nullKeys,
    duplicates,
    skippedDeletes,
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
