// Sessions are listed in a key's state by their ends. They never overlap, so a session's events are
// those kept between its start and its end.
import type { WindowPlan } from '../job/plan.js';
import { type KeyedEvent, NEVER } from './event.js';
import { dropEvents, eventsBetween, keepEvent, type KeyState, sortableTime } from './key-state.js';
import type { KeyedLogic, KeyScope, Match } from './operator.js';
import { deleteTimer, type SetTimer, setTimer } from './timers.js';
import type { WindowMatching } from './window-matches.js';

/** With allowed lateness: the events from `start` to `end` that came before `watermark` have been paired. */
type Firing = readonly [start: number, end: number, watermark: number];

interface Session {
  readonly start: number;
  readonly end: number;
  /** The watermark at which it next fires, or `NEVER` if it has nothing new. */
  readonly due: number;
  readonly firings: readonly Firing[];
}

const nameOf = (end: number) => `session/${sortableTime(end)}`;

function sessionsEnding(state: KeyState, from: number, to = NEVER, most?: number): Session[] {
  return state.scan(nameOf(from), `${nameOf(to)}.`, most).map(([, stored]) => {
    const [start, end, due, firings = []] = JSON.parse(stored);
    return { start, end, due, firings };
  });
}

const wasIn = ([start, end, watermark]: Firing, event: KeyedEvent) =>
  start <= event.time && event.time <= end && event.watermark < watermark;

export class SessionLogic implements KeyedLogic {
  readonly expiry = 'event';
  readonly outlastsStalls = true;
  readonly reach: number;
  readonly resultDelay: number;
  readonly #lateness: number;

  constructor(
    { allowedLateness }: WindowPlan,
    private readonly gap: number,
    private readonly matching: WindowMatching,
  ) {
    this.#lateness = allowedLateness;
    this.reach = gap + allowedLateness;
    this.resultDelay = 1 + allowedLateness;
  }

  repeatsEnd({ time }: KeyedEvent): number {
    return time + this.reach + 1;
  }

  onEvent(event: KeyedEvent, scope: KeyScope): void {
    const { state, output } = scope;
    const { time, watermark, side, ref } = event;
    // An event touches at most two sessions.
    const touched = sessionsEnding(state, time, NEVER, 2).filter(({ start }) => start <= time + this.gap);
    if (touched.length === 0 && time + this.#lateness <= watermark && !event.imported)
      return output.late(event);
    // A session may stay open for longer than its events' ids are remembered.
    if (event.mayRepeat && eventsBetween(scope, side, time, time).some((kept) => kept.ref === ref)) {
      return output.count('Duplicates');
    }
    keepEvent(state, event);
    for (const session of touched) {
      state.delete(nameOf(session.end));
      // With allowed lateness, sessions may share a time to wake at. A timer with nothing to do is harmless.
      if (this.#lateness === 0) deleteTimer(state, 'event', session.due);
    }
    const end = Math.max(time + this.gap, touched.at(-1)?.end ?? time);
    this.#store(state, {
      start: Math.min(time, touched[0]?.start ?? time),
      end,
      due: Math.max(end, watermark + 1),
      firings: touched.flatMap(({ firings }) => firings),
    });
  }

  *onTimer({ time }: SetTimer, scope: KeyScope): Iterable<Match> {
    const { state } = scope;
    const ended = sessionsEnding(state, -NEVER, time);
    for (const { start, end, due, firings } of ended) {
      if (due > time) continue;
      const [lefts, rights] = [
        eventsBetween(scope, 'left', start, end),
        eventsBetween(scope, 'right', start, end),
      ];
      const isNew = (left: KeyedEvent, right: KeyedEvent) =>
        !firings.some((firing) => wasIn(firing, left) && wasIn(firing, right));
      yield* this.matching.matches(scope, { start, end }, lefts, rights, isNew);
    }
    for (const session of ended) {
      const { start, end, due, firings } = session;
      if (end + this.#lateness <= time) {
        state.delete(nameOf(end));
        dropEvents(state, 'right', start, end);
        dropEvents(state, 'left', start, end);
      } else if (due <= time) {
        this.#store(state, { ...session, due: NEVER, firings: [...firings, [start, end, time]] });
      }
    }
  }

  #store(state: KeyState, { start, end, due, firings }: Session): void {
    state.set(
      nameOf(end),
      JSON.stringify(firings.length > 0 ? [start, end, due, firings] : [start, end, due]),
    );
    setTimer(state, 'event', due === NEVER ? end + this.#lateness : due);
  }
}
