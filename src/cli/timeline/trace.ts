// Watches a replay for everything that happens to one key.
import { parseJson, stringifyJson } from '../../formats/json.js';
import { deserialize } from '../../formats/payload.js';
import { visibleKey } from '../../job/key.js';
import type { JobPlan, Side, Window, WindowContext } from '../../job/plan.js';
import type { LateRecord } from '../../job/side-records.js';
import type { ReplayRecord } from '../../local/merge.js';
import { withStepsReplaced } from '../../local/replace-steps.js';
import type { Event } from '../../operators/event.js';
import { type Edge, JobGraph, portOf, type Step } from '../../operators/job-graph.js';
import { LOAD_SHARD } from '../../runtime/ingest.js';
import { printable } from '../wording.js';
import { chooseStep, type DrawnPlan, type DrawnStep } from './drawn-step.js';

/** More would not be legible. */
const MOST_EVENTS = 40;
const KEYS_SUGGESTED = 8;

export interface TracedEvent {
  readonly side: Side;
  /** L1, L2, R1 and so on, in time order. */
  label: string;
  readonly time: number;
  /** Its record's place in the replay's order. A step's result has no record. */
  readonly position: number | undefined;
  readonly place: string;
  readonly json: string;
  readonly deleted: boolean;
  /** If it was late, the watermark that it met. */
  lateAt?: number;
  /** Filled in for the events that are drawn. */
  readonly partners: Set<TracedEvent>;
}

export interface Story {
  readonly step: DrawnStep;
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
  readonly #step: DrawnStep;
  /** How the ids of the step's late records end. */
  readonly #lateSuffix: string;
  /** By input, then by ordinal. */
  readonly #positions = new Map<string, number[]>();
  #records = 0;

  constructor(
    job: JobPlan,
    private readonly key: string,
    stepId?: string,
  ) {
    const graph = new JobGraph(job);
    this.#step = chooseStep(graph, stepId);
    this.#lateSuffix = graph.hasOneStep ? '' : `/${this.#step.id}`;
    this.job = withStepsReplaced(job, (plan) => (plan === this.#step.plan ? this.#watched(plan) : plan));
  }

  sawRecord({ from: { input }, ordinal }: ReplayRecord): void {
    if (!this.#positions.has(input)) this.#positions.set(input, []);
    this.#positions.get(input)![ordinal] = this.#records++;
  }

  readonly watch = ({ key, time, payload, change, origin }: Event, from: Step, to: Edge): void => {
    const shown = visibleKey(key);
    if (from.id === this.#step.id && shown === this.key) this.#resultTimes.push(time);
    const { side, takes } = portOf(to);
    if (to.step.id !== this.#step.id || takes === 'rules') return;
    if (takes === 'events' && (change?.isFeedDelete || change?.isOldKey)) return;
    if (shown !== this.key) {
      if (shown !== null && this.#otherKeys.size < KEYS_SUGGESTED) this.#otherKeys.add(shown);
      return;
    }
    const isLoaded = origin?.shardId.startsWith(LOAD_SHARD);
    this.#events.push({
      side,
      label: '',
      time,
      deleted: change?.deleted ?? false,
      position: isLoaded ? -1 : origin && this.#positions.get(origin.source)?.[Number(origin.sequenceNumber)],
      place: origin ? `${origin.file}:${origin.line}` : from.id,
      json: jsonText(deserialize(payload)),
      partners: new Set(),
    });
  };

  sawLate(lines: readonly string[]): void {
    const { plan, inputs } = this.#step;
    for (const line of lines) {
      const { id, source, key, time, watermark, value } = parseJson(line) as LateRecord;
      if (key !== this.key || !id.endsWith(this.#lateSuffix)) continue;
      const json = jsonText(value);
      // A self-join's event is late on both sides, except that a table's rows never are.
      for (const side of plan.kind === 'asOf' ? (['left'] as const) : (['left', 'right'] as const)) {
        if (!inputs[side].includes(source)) continue;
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
    const { key } = this;
    const events = this.#events.toSorted((a, b) => a.time - b.time || (a.position ?? 0) - (b.position ?? 0));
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
    return { step: this.#step, key, events, drawn, resultTimes: this.#resultTimes };
  }

  /** The step, with its matches noted. */
  #watched(plan: DrawnPlan): DrawnPlan {
    if (plan.kind === 'process') return plan;
    const { combine, where, type } = plan;
    const jsonOf = (side: unknown) => {
      const events = type === 'coGroup' ? (side as unknown[]) : [side];
      return new Set(events.filter((event) => event !== undefined).map(jsonText));
    };
    if (combine) {
      const call: typeof combine.call = (left, right, context) => {
        const { window } = context as Partial<WindowContext>;
        if (context.key === this.key)
          this.#matches.push({ left: jsonOf(left), right: jsonOf(right), window });
        return combine.call(left, right, context);
      };
      return { ...plan, combine: { ...combine, call } };
    }
    // A semi or anti join has no `apply`, so its pairs are those that its condition accepts.
    const accepts = (left: unknown, right: unknown) => {
      const match = { left: jsonOf(left), right: jsonOf(right) };
      const verdict = where ? where(left, right) : true;
      if (verdict && this.#events.some(({ json }) => match.left.has(json))) this.#matches.push(match);
      return verdict;
    };
    return { ...plan, where: accepts };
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
