import type { WindowPlan } from '../job/plan.js';
import { END, type Event, type History, type Match, NEVER, type Span, START } from './event.js';
import type { TimeJoin } from './time-join.js';
import { windowMatches } from './window-matches.js';

interface Session {
  start: number;
  end: number;
  events: Event[];
  /** The watermark at which it next fires, or `NEVER` if it has nothing new. */
  due: number;
}

interface Firing extends Session {
  /** With allowed lateness: for each event, which earlier firing last included it. */
  readonly firedIn: ReadonlyMap<Event, number>;
}

/** Which events share a session depends on what had closed as each arrived, so history is replayed. */
export class SessionJoin implements TimeJoin {
  readonly reach: number;
  readonly resultDelay: number;
  readonly emitsOnArrival = false;

  constructor(
    private readonly plan: WindowPlan,
    private readonly gap: number,
  ) {
    this.reach = gap + plan.allowedLateness;
    this.resultDelay = 1 + plan.allowedLateness;
  }

  arrivalSpan(event: Event): Span | undefined {
    return this.#isBehind(event) ? { from: START, to: event.time + this.gap } : undefined;
  }

  isLate(event: Event, history: History): boolean {
    if (!this.#isBehind(event)) return false;
    return !this.#replay(history, event.watermark).some((session) => this.#touches(session, event));
  }

  onArrival(): Match[] {
    return [];
  }

  dueAt({ time, watermark }: Event, after: number): number {
    const due = Math.max(time + this.gap, watermark + 1);
    return due > after ? due : NEVER;
  }

  firingSpan(_after: number, through: number): Span {
    return { from: START, to: through };
  }

  *onWatermark(history: History, after: number, through: number): Iterable<Match> {
    const firings: Firing[] = [];
    this.#replay(history, through, (firing) => {
      if (firing.due <= after) return;
      const { events, firedIn } = firing;
      const before = events
        .filter((event) => firedIn.has(event))
        .map((event) => [event, firedIn.get(event)!] as const);
      firings.push({
        ...firing,
        events: events.toSorted((a, b) => a.time - b.time),
        firedIn: new Map(before),
      });
    });
    for (const { start, end, events, firedIn } of firings) {
      const lefts = events.filter(({ side }) => side === 'left');
      const rights = events.filter(({ side }) => side === 'right');
      for (const match of windowMatches(this.plan.type, { start, end }, lefts, rights)) {
        const earlier = 'left' in match && firedIn.get(match.left!);
        if (!earlier || earlier !== firedIn.get(match.right!)) yield match;
      }
    }
  }

  neededThrough(time: number): number {
    return time + this.reach;
  }

  *stillOpen(history: History, watermark: number): Iterable<Event> {
    for (const session of this.#replay(history, watermark)) yield* session.events;
    yield* everything(history).filter((event) => event.watermark > watermark);
  }

  #isBehind({ time, watermark }: Event): boolean {
    return time + this.plan.allowedLateness <= watermark;
  }

  #touches({ start, end }: Session, { time }: Event): boolean {
    return time <= end && time + this.gap >= start;
  }

  /** Plays arrivals and watermarks in order up to `through`, and returns the sessions left open. */
  #replay(history: History, through: number, onFire?: (firing: Firing) => void): Session[] {
    const { allowedLateness } = this.plan;
    const firedIn = new Map<Event, number>();
    let firings = 0;
    let open: Session[] = [];
    let reached = -Infinity;
    const advance = (watermark: number) => {
      reached = watermark;
      for (const session of open) {
        if (session.due > watermark) continue;
        onFire?.({ ...session, firedIn });
        session.due = NEVER;
        firings++;
        if (allowedLateness > 0) for (const event of session.events) firedIn.set(event, firings);
      }
      open = open.filter(({ end }) => end + allowedLateness > watermark);
    };
    for (const event of everything(history).sort((a, b) => a.watermark - b.watermark || a.time - b.time)) {
      if (event.watermark > through) break;
      if (event.watermark > reached) advance(event.watermark);
      this.#merge(open, event);
    }
    advance(through);
    return open;
  }

  /** `open` is in time order, and an event touches at most two neighbours in it. */
  #merge(open: Session[], event: Event): void {
    const next = open.findLastIndex(({ start }) => start <= event.time + this.gap) + 1;
    let first = next;
    while (first > 0 && this.#touches(open[first - 1]!, event)) first--;
    const touched = open.slice(first, next);
    const events = touched[0]?.events ?? [];
    for (const other of touched.slice(1)) for (const member of other.events) events.push(member);
    events.push(event);
    const start = Math.min(event.time, touched[0]?.start ?? END);
    const end = Math.max(event.time + this.gap, touched.at(-1)?.end ?? START);
    open.splice(first, touched.length, { start, end, events, due: Math.max(end, event.watermark + 1) });
  }
}

function everything(history: History): Event[] {
  return history.between('left', START, END).concat(history.between('right', START, END));
}
