import { type Duration, parseDuration } from './duration.js';
import { LIMITS } from './limits.js';
import { checkOptions } from './options.js';
import { show } from '../support/show.js';

/** A tumbling window is one that slides by its own size. */
export interface FixedWindows {
  readonly kind: 'fixed';
  readonly size: number;
  readonly slide: number;
  readonly offset: number;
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
export function tumbling(size: Duration, options: WindowAlignment = {}): Windows {
  return fixed('tumbling()', size, size, options);
}

/** Windows of one size, a new one starting every `slide`. */
export function sliding(size: Duration, slide: Duration, options: WindowAlignment = {}): Windows {
  return fixed('sliding()', size, slide, options);
}

/** A key's events from both inputs share a window until more than `gap` passes between two. */
export function session(gap: Duration): Windows {
  return { kind: 'session', gap: parseDuration('session(): gap', gap, 1) };
}
