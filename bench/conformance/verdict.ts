import { type Case, lateOutcome, type Outcome } from './case.js';
import { compare } from './compare.js';
import type { OurRun } from './ours.js';

const EXAMPLES = 3;

export interface Verdict {
  status: 'same' | 'documented' | 'FAILED';
  details: string[];
}

export interface FlinkOutcomes {
  untouched: Outcome[];
  /** After each adjustment in turn. */
  adjusted: { difference: string; outcomes: Outcome[] }[];
}

export function judge({ join, hasStragglers }: Case, ours: OurRun, flink: FlinkOutcomes): Verdict {
  const failed = (...details: string[]): Verdict => ({ status: 'FAILED', details });
  if (ours.rejected > 0) return failed(`${ours.rejected} events were rejected`);
  if (ours.late.length > 0 && !hasStragglers) return failed(`${ours.late.length} events were wrongly late`);
  if (flink.untouched.length === 0) return failed('Flink gave no results, so the case shows nothing');

  // Of Flink's joins, only the DataStream interval join tells which events were late.
  const comparesLate = join.kind === 'interval' && join.type === 'inner';
  const outcomes = comparesLate ? [...ours.outcomes, ...ours.late.map(lateOutcome)] : ours.outcomes;

  const details: string[] = [];
  let expected = flink.untouched;
  for (const adjusted of flink.adjusted) {
    const changed = compare(adjusted.outcomes, expected).size;
    if (changed > 0) details.push(`${adjusted.difference}: ${changed} records differ`);
    expected = adjusted.outcomes;
  }

  const { onlyOurs, onlyFlink, size } = compare(outcomes, expected);
  if (size === 0) return { status: details.length > 0 ? 'documented' : 'same', details };
  return failed(
    `unexplained: ${onlyOurs.length} only in kinesis-join, ${onlyFlink.length} only in Flink`,
    ...onlyOurs.slice(0, EXAMPLES).map((line) => `kinesis-join ${line}`),
    ...onlyFlink.slice(0, EXAMPLES).map((line) => `Flink        ${line}`),
  );
}
