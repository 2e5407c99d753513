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
/** Above every name that starts with the prefix. */
const ENDS = { event: `${TIMERS}event0`, processing: `${TIMERS}processing0` };

/** The kind of the timer that an entry is, if it is one. */
export function kindOfTimer(name: string): Timer['kind'] | undefined {
  if (name[0] !== TIMERS[0] || !name.startsWith(TIMERS)) return undefined;
  return name[TIMERS.length] === 'e' ? 'event' : 'processing';
}

/** A window's timers all have one time, so they can share their strings. */
let last = { kind: '', time: NaN, name: '', uncaused: '' };

function textsOf(kind: Timer['kind'], time: number) {
  if (time !== last.time || kind !== last.kind)
    last = { kind, time, name: PREFIXES[kind] + sortableTime(time), uncaused: `${time} ` };
  return last;
}

/** A key has one timer of a kind for each time. The first cause stands. */
export function setTimer(state: KeyState, kind: Timer['kind'], time: number, cause = ''): void {
  const { name, uncaused } = textsOf(kind, time);
  if (state.get(name) === undefined) state.set(name, uncaused + cause);
}

export function deleteTimer(state: KeyState, kind: Timer['kind'], time: number): void {
  state.delete(textsOf(kind, time).name);
}

function parse(kind: Timer['kind'], stored: string): SetTimer {
  const cut = stored.indexOf(' ');
  return { kind, time: Number(stored.slice(0, cut)), cause: stored.slice(cut + 1) };
}

export function firstTimer(state: KeyState, kind: Timer['kind']): SetTimer | undefined {
  const entry = state.scan(PREFIXES[kind], ENDS[kind], 1)[0];
  return entry && parse(kind, entry[1]);
}

export function timersOf(state: KeyState, kind: Timer['kind']): SetTimer[] {
  return under(state, PREFIXES[kind]).map(([, stored]) => parse(kind, stored));
}
