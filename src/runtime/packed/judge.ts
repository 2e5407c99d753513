import type { History, Span } from '../../operators/event.js';
import type { TimeJoin } from '../../operators/time-join.js';
import { overlaps } from '../../state/packed/checkpoint.js';
import type { Entry } from '../../state/packed/entry.js';
import type { EventIndex } from '../../state/packed/event-index.js';
import type { GroupLog } from '../../state/packed/group-log.js';
import type { Incoming } from '../incoming.js';

/** Events that are in neither list are repeats. */
export interface Verdicts {
  readonly accepted: Incoming[];
  readonly late: Incoming[];
}

/** The entries that these events' arrival depends on. */
export async function loadNeighbours(
  log: GroupLog,
  join: TimeJoin,
  events: readonly Incoming[],
): Promise<Entry[]> {
  const spans: Span[] = [];
  const hull = { from: Infinity, to: -Infinity };
  const need = (span: Span | undefined) => {
    if (!span) return;
    spans.push(span);
    hull.from = Math.min(hull.from, span.from);
    hull.to = Math.max(hull.to, span.to);
  };
  for (const event of events) {
    need(join.arrivalSpan(event));
    if (event.hasId) need({ from: event.time - join.reach, to: event.time + join.reach });
  }
  if (spans.length === 0) return [];
  const segments = log.head.segments.filter(
    (segment) => overlaps(segment, hull) && spans.some((span) => overlaps(segment, span)),
  );
  let keys: Set<string> | undefined;
  return log.load(segments, (key) => (keys ??= new Set(events.map((event) => event.key))).has(key));
}

/** Decides which events are late and which are repeats, were they to be appended now. */
export function judge(join: TimeJoin, events: readonly Incoming[], logged: EventIndex): Verdicts {
  const verdicts: Verdicts = { accepted: [], late: [] };
  const timesOfId = idFinder(logged);
  for (const event of events) {
    const earlier = event.hasId ? timesOfId(event) : undefined;
    if (earlier?.some((time) => Math.abs(time - event.time) <= join.reach)) continue;
    if (join.isLate(event, historySoFar(event.key, logged, verdicts.accepted))) {
      verdicts.late.push(event);
    } else {
      verdicts.accepted.push(event);
      earlier?.push(event.time);
    }
  }
  return verdicts;
}

function historySoFar(key: string, logged: EventIndex, accepted: readonly Incoming[]): History {
  return {
    between: (side, from, to) =>
      [
        ...logged.history(key, Infinity).between(side, from, to),
        ...accepted.filter(
          (event) => event.key === key && event.side === side && event.time >= from && event.time <= to,
        ),
      ].sort((a, b) => a.time - b.time),
  };
}

/** The times at which an event's `id` has been seen. Each key's history is read once, however hot it is. */
function idFinder(logged: EventIndex): (event: Incoming) => number[] {
  const keysRead = new Set<string>();
  const times = new Map<string, number[]>();
  const timesOf = (name: string) => times.get(name) ?? times.set(name, []).get(name)!;
  return ({ side, key, ref }) => {
    if (!keysRead.has(side + key)) {
      keysRead.add(side + key);
      for (const event of logged.history(key, Infinity).between(side, -Infinity, Infinity)) {
        timesOf(side + event.ref).push(event.time);
      }
    }
    return timesOf(side + ref);
  };
}
