// The stretches of time in which the drawn events can find partners.
import type { Window } from '../../job/plan.js';
import type { FixedWindows } from '../../job/windows.js';
import { gridOf } from '../../operators/window-grid.js';
import type { Story, TracedEvent } from './trace.js';

const MOST_WINDOWS = 60;

function fixedWindows(events: readonly TracedEvent[], windows: FixedWindows): Window[] {
  const grid = gridOf(windows);
  const lasts = new Set<number>();
  for (const { time } of events) {
    for (let last = grid.firstEnding(time); grid.startOf(last) <= time; last = grid.firstEnding(last + 1))
      lasts.add(last);
  }
  return [...lasts].sort((a, b) => a - b).map((last) => ({ start: grid.startOf(last), end: last + 1 }));
}

function sessions(events: readonly TracedEvent[], gap: number): Window[] {
  const found: { start: number; end: number }[] = [];
  for (const { time } of events.filter(({ lateAt }) => lateAt === undefined)) {
    const open = found.at(-1);
    if (open && time <= open.end) open.end = time + gap;
    else found.push({ start: time, end: time + gap });
  }
  return found;
}

export function windowsOf({ step: { plan }, events, drawn }: Story): Window[] {
  if (plan.kind !== 'window') return [];
  const { windows } = plan;
  const all = windows.kind === 'fixed' ? fixedWindows(drawn, windows) : sessions(events, windows.gap);
  return all
    .filter(({ start, end }) => end > drawn[0]!.time && start <= drawn.at(-1)!.time)
    .slice(0, MOST_WINDOWS);
}

/** Where on the right lane each left event may find a partner. */
export function boundsOf({ step: { plan }, drawn }: Story): (Window & { time: number })[] {
  const lefts = drawn.filter(({ side, lateAt }) => side === 'left' && lateAt === undefined);
  const reaching = (lower: number, upper: number) =>
    lefts.map(({ time }) => ({ time, start: time + lower, end: time + upper }));
  if (plan.kind === 'interval') return reaching(plan.lower, plan.upper);
  return plan.kind === 'asOf' && plan.tolerance < Infinity ? reaching(-plan.tolerance, 0) : [];
}
