// The documented differences from Flink. Each is a change to Flink's run that must remove it entirely, so a
// difference cannot hide an unrelated fault in the same case.
import { type Event, lateOutcome, type Outcome, type QueryJoin } from './case.js';
import { lineOf } from './compare.js';
import type { FlinkRun } from './flink.js';
import type { Step } from './steps.js';

export interface Adjustment {
  difference: string;
  run: FlinkRun;
  amend?: (outcomes: Outcome[]) => Outcome[];
}

function without(run: FlinkRun, withheld: Step[]): FlinkRun {
  const gone = new Set(withheld);
  return { ...run, steps: run.steps.filter((step) => !gone.has(step)) };
}

/** Flink closes a session at `end - 1`, when an event at `end` could still join it on time. */
function sessionLastMillisecond(run: FlinkRun): Adjustment {
  return {
    difference: "a session's last millisecond",
    run: { ...run, maxOutOfOrder: run.maxOutOfOrder + 1 },
  };
}

/** Flink lets an event behind the watermark open a session, if that session would end ahead of it. */
function lateEventOpensSession(run: FlinkRun, gap: number): Adjustment | undefined {
  const sessionsByKey = new Map<Event['key'], { start: number; end: number }[]>();
  const late = run.steps.filter(({ event, watermark }) => {
    if (!event) return false;
    const open = (sessionsByKey.get(event.key) ?? []).filter(({ end }) => end > watermark);
    const touched = open.filter(({ start, end }) => event.time <= end && event.time + gap >= start);
    if (event.time <= watermark && touched.length === 0) return true;
    const merged = {
      start: Math.min(event.time, ...touched.map(({ start }) => start)),
      end: Math.max(event.time + gap, ...touched.map(({ end }) => end)),
    };
    sessionsByKey.set(event.key, [...open.filter((session) => !touched.includes(session)), merged]);
    return false;
  });
  // Older events are left in: Flink must drop those by itself.
  const disputed = late.filter(({ event, watermark }) => event!.time + gap > watermark);
  return disputed.length
    ? { difference: 'a late event opens no session', run: without(run, disputed) }
    : undefined;
}

/** Flink's interval join takes an event at the watermark, though some of its partners may be gone. */
function eventAtWatermark(run: FlinkRun): Adjustment | undefined {
  const disputed = run.steps.filter(({ event, watermark }) => event?.time === watermark);
  if (disputed.length === 0) return undefined;
  return {
    difference: 't == W is late',
    run: without(run, disputed),
    amend: (outcomes) => [...outcomes, ...disputed.map(({ event }) => lateOutcome(event!))],
  };
}

/** Flink repeats a window's earlier pairs each time a late event fires it again. */
function onlyNewPairs(run: FlinkRun): Adjustment {
  return {
    difference: 'allowedLateness emits only new pairs',
    run,
    amend: (outcomes) => [...new Map(outcomes.map((outcome) => [lineOf(outcome), outcome])).values()],
  };
}

/** A query lists its own. */
function ofQuery(run: FlinkRun, join: QueryJoin): Adjustment[] {
  let [sql, maxOutOfOrder] = [join.sql, run.maxOutOfOrder];
  return (join.differences ?? []).map((change) => {
    sql = change.sql ?? sql;
    maxOutOfOrder = change.maxOutOfOrder ?? maxOutOfOrder;
    return { difference: change.difference, run: { ...run, join: { ...join, sql }, maxOutOfOrder } };
  });
}

/** The adjustments that bear on a run, each built on the one before. */
export function adjustmentsOf(run: FlinkRun): Adjustment[] {
  const { join } = run;
  let adjustments: (Adjustment | undefined)[] = [];
  if (join.kind === 'interval' && join.type === 'inner') adjustments = [eventAtWatermark(run)];
  if (join.kind === 'window' && join.allowedLateness) adjustments = [onlyNewPairs(run)];
  if (join.kind === 'query') adjustments = ofQuery(run, join);
  if (join.kind === 'window' && join.windows.kind === 'session') {
    const heldBack = sessionLastMillisecond(run);
    adjustments = [heldBack, lateEventOpensSession(heldBack.run, join.windows.gap)];
  }
  return adjustments.filter((adjustment) => adjustment !== undefined);
}
