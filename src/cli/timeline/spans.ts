// The stretches of time in which the drawn events can find partners.
import type { Window } from '../../job/plan.js';
import type { FixedWindows } from '../../job/windows.js';
import type { Story, TracedEvent } from './trace.js';

const MOST_WINDOWS = 60;

function fixedWindows(events: readonly TracedEvent[], { size, slide, offset }: FixedWindows): Window[] {
  const starts = new Set<number>();
  for (const { time } of events) {
    const last = Math.floor((time - offset) / slide) * slide + offset;
    for (let start = last; start + size > time; start -= slide) starts.add(start);
  }
  return [...starts].sort((a, b) => a - b).map((start) => ({ start, end: start + size }));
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

export function windowsOf({ job: { operation }, events, drawn }: Story): Window[] {
  if (operation.kind !== 'window') return [];
  const { windows } = operation;
  const all = windows.kind === 'fixed' ? fixedWindows(drawn, windows) : sessions(events, windows.gap);
  return all
    .filter(({ start, end }) => end > drawn[0]!.time && start <= drawn.at(-1)!.time)
    .slice(0, MOST_WINDOWS);
}

/** Where on the right lane each left event may find a partner. */
export function boundsOf({ job: { operation }, drawn }: Story): (Window & { time: number })[] {
  const lefts = drawn.filter(({ side, lateAt }) => side === 'left' && lateAt === undefined);
  const reaching = (lower: number, upper: number) =>
    lefts.map(({ time }) => ({ time, start: time + lower, end: time + upper }));
  if (operation.kind === 'interval') return reaching(operation.lower, operation.upper);
  return operation.kind === 'asOf' && operation.tolerance < Infinity ? reaching(-operation.tolerance, 0) : [];
}
