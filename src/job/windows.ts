import { DAY, type Duration, parseDuration } from './duration.js';
import { LIMITS } from './limits.js';
import { checkOptions } from './options.js';
import { show } from '../support/show.js';

/** A tumbling window is one that slides by its own size. */
export interface FixedWindows {
  readonly kind: 'fixed';
  readonly size: number;
  readonly slide: number;
  readonly offset: number;
  /** Set if the size and offset are in local time. */
  readonly timeZone?: string;
}

export interface SessionWindows {
  readonly kind: 'session';
  readonly gap: number;
}

export type Windows = FixedWindows | SessionWindows;

export interface WindowAlignment {
  /** Shifts every window from its place on the epoch's grid. */
  offset?: Duration;
}

export interface TumblingAlignment extends WindowAlignment {
  /** An IANA zone, such as `'Europe/Paris'`. Windows are then whole local days, of 23 to 25 hours. */
  timeZone?: string;
}

function checkTimeZone(timeZone: string): void {
  try {
    new Intl.DateTimeFormat('en-US', { timeZone });
  } catch (cause) {
    throw new RangeError(
      `tumbling(): timeZone must be a zone such as 'Europe/Paris', got ${show(timeZone)}`,
      { cause },
    );
  }
}

function fixed(where: string, size: Duration, slide: Duration, options: WindowAlignment): FixedWindows {
  checkOptions(where, options, { offset: 'any' });
  const windows = {
    kind: 'fixed',
    size: parseDuration(`${where}: size`, size, 1),
    slide: parseDuration(`${where}: slide`, slide, 1),
    offset: parseDuration(`${where}: offset`, options.offset ?? 0),
  } as const;
  if (Math.abs(windows.offset) >= windows.slide) {
    throw new RangeError(`${where}: offset must be shorter than ${show(slide)}, got ${show(options.offset)}`);
  }
  if (windows.size / windows.slide > LIMITS.windowsPerEvent) {
    throw new RangeError(
      `${where}: size ${show(size)} and slide ${show(slide)} put an event in ` +
        `${Math.ceil(windows.size / windows.slide)} windows; the limit is ${LIMITS.windowsPerEvent}`,
    );
  }
  return windows;
}

/** Back-to-back windows of one size. */
export function tumbling(size: Duration, options: TumblingAlignment = {}): Windows {
  checkOptions('tumbling()', options, { offset: 'any', timeZone: 'string' });
  const { offset, timeZone } = options;
  const windows = fixed('tumbling()', size, size, { offset });
  if (timeZone === undefined) return windows;
  checkTimeZone(timeZone);
  if (windows.size % DAY !== 0) {
    throw new RangeError(`tumbling(): with a timeZone, size must be whole days, got ${show(size)}`);
  }
  return { ...windows, timeZone };
}

/** Windows of one size, a new one starting every `slide`. */
export function sliding(size: Duration, slide: Duration, options: WindowAlignment = {}): Windows {
  return fixed('sliding()', size, slide, options);
}

/** A key's events from both inputs share a window until more than `gap` passes between two. */
export function session(gap: Duration): Windows {
  return { kind: 'session', gap: parseDuration('session(): gap', gap, 1) };
}
