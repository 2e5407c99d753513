// Counts what a replay reads and what its job does, for the report.
import type { Meter } from '../cost/meter.js';
import { inputsOf } from '../job/graph.js';
import type { LateRecord, RejectedRecord } from '../job/side-records.js';
import type { Event } from '../operators/event.js';
import type { Edge, JobGraph, Step } from '../operators/job-graph.js';
import type { Counter, StepCounts, Telemetry } from '../runtime/services.js';
import type { Feed } from './feed.js';
import type { ReplayRecord } from './merge.js';
import { including, type InputReport, type Rejection, REJECTIONS_SHOWN, type Report } from './report.js';
import { StepTally } from './step-tally.js';

export class Tally implements Telemetry {
  results = 0;
  readonly #counters = new Map<Counter, number>();
  readonly #inputs = new Map<string, InputReport & { undecodable: number }>();
  readonly #steps: StepTally;

  constructor(
    graph: JobGraph,
    readonly warn: (message: string) => void,
    private readonly alsoWatch?: Telemetry['watch'],
  ) {
    this.#steps = new StepTally(graph);
    for (const { name } of inputsOf(graph.job))
      this.#inputs.set(name, { records: 0, events: 0, bytes: 0, undecodable: 0 });
  }

  count(counter: Counter, by: number): void {
    this.#counters.set(counter, (this.#counters.get(counter) ?? 0) + by);
  }

  countStep(step: string, counts: StepCounts): void {
    this.#steps.add(step, counts);
  }

  watch(event: Event, from: Step, to: Edge): void {
    this.#steps.watch(event, to);
    this.alsoWatch?.(event, from, to);
  }

  lag(): void {}

  error(message: string, cause?: unknown): void {
    this.warn(cause instanceof Error ? `${message}: ${cause.message}` : message);
  }

  read({ from, data, events, refusals, problem }: ReplayRecord): void {
    const input = this.#inputs.get(from.input)!;
    // Both sides of a self-join read the same events, which count once.
    const decoded = events.length < 2 ? events.length : new Set(events.map(({ index }) => index)).size;
    input.records++;
    input.bytes += data.length;
    input.events += decoded;
    if (problem || (refusals.length > 0 && decoded === 0)) input.undecodable++;
  }

  report(
    feeds: readonly Feed[],
    sideOutputs: ReadonlyMap<string, readonly string[]>,
    meter: Meter,
    upstream: Record<string, Report>,
  ): Report {
    const rejected = (sideOutputs.get('rejected') ?? []).map((line) => JSON.parse(line) as RejectedRecord);
    const late = (sideOutputs.get('late') ?? []).map((line) => {
      const { id, source } = JSON.parse(line) as LateRecord;
      return { id, source };
    });
    const inputReport = (name: string): InputReport => {
      const own = late.some(({ source }) => source === name)
        ? feeds.filter(({ spec }) => spec.input === name)
        : [];
      const disorder = Math.max(0, ...own.map((feed) => feed.disorder));
      return { ...this.#inputReport(name, rejected), ...(disorder > 0 && { maxOutOfOrderNeeded: disorder }) };
    };
    const named = [...sideOutputs].filter(([name]) => name !== 'late' && name !== 'rejected');
    const fromFiles = [...this.#inputs].filter(([name]) => !Object.hasOwn(upstream, name));
    const { readUnits, writeUnits, requests, failedConditions } = meter;
    const own: Report = {
      events: fromFiles.reduce((total, [, { events }]) => total + events, 0),
      results: this.results,
      late: late.length,
      rejected: rejected.length,
      nullKeys: this.#counters.get('NullKeys') ?? 0,
      duplicates: this.#counters.get('Duplicates') ?? 0,
      skippedDeletes: this.#counters.get('SkippedDeletes') ?? 0,
      sideOutputs: Object.fromEntries(named.map(([name, lines]) => [name, lines.length])),
      firstRejections: rejected.slice(0, REJECTIONS_SHOWN).map(rejectionOf),
      inputs: Object.fromEntries([...this.#inputs.keys()].map((name) => [name, inputReport(name)])),
      steps: this.#steps.report(late),
      dynamodb: { readUnits, writeUnits, requests, failedConditions },
      upstream,
    };
    return Object.values(upstream).reduce(including, own);
  }

  #inputReport(name: string, rejected: readonly RejectedRecord[]): InputReport {
    const { undecodable, ...input } = this.#inputs.get(name)!;
    const own = rejected.filter(
      ({ source, stage }) => source === name && (stage === 'decode' || stage === 'process'),
    );
    const failed = own.filter(({ stage }) => stage === 'process');
    const failedEvents = new Set(failed.map(({ sequenceNumber, index }) => `${sequenceNumber} ${index}`))
      .size;
    const noneGotThrough = undecodable + failedEvents > 0 && failedEvents >= input.events;
    return noneGotThrough && own[0] ? { ...input, allRejected: rejectionOf(own[0]) } : input;
  }
}

function rejectionOf({ source, stage, reason, file, line }: RejectedRecord): Rejection {
  return { source, stage, reason, file, line };
}
