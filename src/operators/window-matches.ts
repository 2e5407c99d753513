import type { Window, WindowPlan } from '../job/plan.js';
import type { Event, Match } from './event.js';
import { pads } from './time-join.js';

/** What one key's window gives when it fires. */
export function* windowMatches(
  type: WindowPlan['type'],
  window: Window,
  lefts: readonly Event[],
  rights: readonly Event[],
): Iterable<Match> {
  const time = window.end - 1;
  if (type === 'coGroup') {
    if (lefts.length + rights.length > 0) yield { time, window, lefts, rights };
    return;
  }
  for (const left of lefts) {
    for (const right of rights) yield { time, window, left, right };
    if (rights.length === 0 && pads(type, 'left')) yield { time, window, left, right: undefined };
  }
  if (lefts.length === 0 && pads(type, 'right')) {
    for (const right of rights) yield { time, window, left: undefined, right };
  }
}
