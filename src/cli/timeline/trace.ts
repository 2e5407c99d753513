// Watches a replay for everything that happens to one key.
import { parseJson, stringifyJson } from '../../formats/json.js';
import { visibleKey } from '../../job/key.js';
import type { JobPlan, Result, Side, Window, WindowContext } from '../../job/plan.js';
import type { LateRecord } from '../../job/side-records.js';
import type { ReplayRecord } from '../../local/merge.js';
import { printable } from '../wording.js';

/** More would not be legible. */
const MOST_EVENTS = 40;
const KEYS_SUGGESTED = 8;

export interface TracedEvent {
  readonly side: Side;
  /** L1, L2, R1 and so on, in time order. */
  label: string;
  readonly time: number;
  /** Its place in the replay's order. */
  readonly position: number;
  readonly place: string;
  readonly json: string;
  readonly deleted: boolean;
  /** If it was late, the watermark that it met. */
  lateAt?: number;
  /** Filled in for the events that are drawn. */
  readonly partners: Set<TracedEvent>;
}

export interface Story {
  readonly job: JobPlan;
  readonly key: string;
  /** All of the key's events, in time order. */
  readonly events: readonly TracedEvent[];
  readonly drawn: readonly TracedEvent[];
  readonly resultTimes: readonly number[];
}

/** One call of the job's `apply`, with each side's events as JSON. */
type Match = Record<Side, ReadonlySet<string>> & { readonly window?: Window };

export class KeyTrace {
  /** The job to run: the given one, with its matches watched. */
  readonly job: JobPlan;
  readonly #events: TracedEvent[] = [];
  readonly #matches: Match[] = [];
  readonly #resultTimes: number[] = [];
  readonly #otherKeys = new Set<string>();

  constructor(
    job: JobPlan,
    private readonly key: string,
  ) {
    const { combine, operation } = job;
    const grouped = operation.kind === 'window' && operation.type === 'coGroup';
    const jsonOf = (side: unknown) => {
      const events = grouped ? (side as unknown[]) : [side];
      return new Set(events.filter((event) => event !== undefined).map(jsonText));
    };
    const watched: JobPlan['combine'] = (left, right, context) => {
      const { window } = context as Partial<WindowContext>;
      if (context.key === key) this.#matches.push({ left: jsonOf(left), right: jsonOf(right), window });
      return combine!(left, right, context);
    };
    this.job = combine ? { ...job, combine: watched } : job;
  }

  sawRecord({ events, from, line }: ReplayRecord): void {
    for (const { key, source, time, value, deleted } of events) {
      const shown = key === null ? null : visibleKey(key);
      if (shown !== this.key) {
        if (shown !== null && this.#otherKeys.size < KEYS_SUGGESTED) this.#otherKeys.add(shown);
        continue;
      }
      const event = { label: '', time, deleted, place: `${from.label}:${line}`, json: jsonText(value) };
      for (const side of ['left', 'right'] as const) {
        if (this.job[side] !== source) continue;
        this.#events.push({ ...event, side, position: this.#events.length, partners: new Set() });
      }
    }
  }

  sawResults(lines: readonly string[]): void {
    for (const line of lines) {
      const { key, time } = JSON.parse(line) as Result;
      if (key === this.key) this.#resultTimes.push(time);
    }
  }

  sawLate(lines: readonly string[]): void {
    for (const line of lines) {
      const { source, key, time, watermark, value } = parseJson(line) as LateRecord;
      if (key !== this.key) continue;
      const json = jsonText(value);
      // A self-join's event is late on both sides, except that a table's rows never are.
      for (const side of this.job.operation.kind === 'asOf'
        ? (['left'] as const)
        : (['left', 'right'] as const)) {
        if (this.job[side]?.name !== source) continue;
        const alike = this.#events.filter(
          (event) => event.side === side && event.time === time && event.json === json,
        );
        // Of identical events, those that came last are the late ones.
        const event = alike.findLast(({ lateAt }) => lateAt === undefined);
        if (event) event.lateAt = watermark;
      }
    }
  }

  story(from = -Infinity): Story {
    const { job, key } = this;
    const events = this.#events.toSorted((a, b) => a.time - b.time);
    if (events.length === 0) {
      throw new Error(
        printable(`No event has the key '${key}'. The first keys are ${[...this.#otherKeys].join(', ')}`),
      );
    }
    const drawn = events.filter(({ time }) => time >= from).slice(0, MOST_EVENTS);
    if (drawn.length === 0) throw new Error(`The key '${key}' has no event from --timeline-from on`);

    const seen = { left: 0, right: 0 };
    for (const event of events) event.label = `${event.side === 'left' ? 'L' : 'R'}${++seen[event.side]}`;
    for (const event of drawn) this.#findPartners(event, events);
    return { job, key, events, drawn, resultTimes: this.#resultTimes };
  }

  #findPartners(event: TracedEvent, events: readonly TracedEvent[]): void {
    const isIn = (match: Match, { side, json, time, lateAt }: TracedEvent) =>
      lateAt === undefined &&
      match[side].has(json) &&
      (!match.window || (match.window.start <= time && time < match.window.end));
    const matches = this.#matches.filter((match) => isIn(match, event));
    const candidates = new Set(
      matches.flatMap((match) => [...match[event.side === 'left' ? 'right' : 'left']]),
    );
    for (const other of events) {
      if (other.side === event.side || !candidates.has(other.json)) continue;
      if (matches.some((match) => isIn(match, other))) event.partners.add(other);
    }
  }
}

/** The same for an event as read and as it comes back from state. */
function jsonText(value: unknown): string {
  return stringifyJson(value) ?? '';
}
