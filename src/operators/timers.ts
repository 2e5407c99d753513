// A key's timers, kept in its state.
import type { Timer } from '../job/process.js';
import { type KeyState, sortableTime, under } from './key-state.js';

export interface SetTimer extends Timer {
  /** What the operator noted when it set the timer. It holds no space. */
  readonly cause: string;
}

export const TIMER_KINDS = ['event', 'processing'] as const;
export const TIMERS = 'timer/';

const PREFIXES = { event: `${TIMERS}event/`, processing: `${TIMERS}processing/` };

/** A key has one timer of a kind for each time. The first cause stands. */
export function setTimer(state: KeyState, kind: Timer['kind'], time: number, cause = ''): void {
  const name = PREFIXES[kind] + sortableTime(time);
  if (state.get(name) === undefined) state.set(name, `${time} ${cause}`);
}

export function deleteTimer(state: KeyState, kind: Timer['kind'], time: number): void {
  state.delete(PREFIXES[kind] + sortableTime(time));
}

function parse(kind: Timer['kind'], stored: string): SetTimer {
  const cut = stored.indexOf(' ');
  return { kind, time: Number(stored.slice(0, cut)), cause: stored.slice(cut + 1) };
}

export function firstTimer(state: KeyState, kind: Timer['kind']): SetTimer | undefined {
  const [entry] = under(state, PREFIXES[kind], 1);
  return entry && parse(kind, entry[1]);
}

export function timersOf(state: KeyState, kind: Timer['kind']): SetTimer[] {
  return under(state, PREFIXES[kind]).map(([, stored]) => parse(kind, stored));
}
