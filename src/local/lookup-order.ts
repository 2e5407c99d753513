// Fire puts all that it takes in order, but a plain `latest()` looks rows up in ingest. So a table's changes and
// the events that read it are delivered in turns. Each turn costs several requests, so where they may alternate
// often, the inputs share one stream instead. As on AWS, that moves the lookups to fire.
import type { JobGraph, Step } from '../operators/job-graph.js';
import type { Merge, ReplayRecord } from './merge.js';

const MOST_TURNS = 40;

interface Lookup {
  readonly events: readonly string[];
  readonly rows: readonly string[];
}

function lookupsAmong(steps: readonly Step[]): Lookup[] {
  const inputsOf = ({ sources }: Step) => sources.map(({ name }) => name);
  return steps
    .filter(({ rows }) => rows !== undefined)
    .map(({ inputs: [events, rows] }) => ({ events: inputsOf(events!), rows: inputsOf(rows!) }));
}

/** Events that come to a lookup from another group come a pass later than the rows, so these need turns too. */
const crossesGroups = ({ crossesGroups }: Step, groups: number) => groups > 1 && crossesGroups.includes(true);

/** Call before any record has been taken. */
export function shouldShareStream(graph: JobGraph, merge: Merge, groups: number): boolean {
  const plain = graph.steps.filter(({ rows, keyed }) => rows !== undefined && !keyed);
  if (!merge.isInterleaved || plain.some((step) => crossesGroups(step, groups))) return false;
  const feedsOf = (inputs: readonly string[]) =>
    merge.feeds.filter(({ spec, head }) => head && inputs.includes(spec.input));
  return lookupsAmong(plain).some(({ events, rows }) => {
    const start = Math.min(...feedsOf(events).map(({ head }) => head!.time ?? -Infinity));
    return feedsOf(rows).reduce((changes, feed) => changes + feed.countFrom(start), 0) > MOST_TURNS;
  });
}

export class Turns {
  readonly #lookups: readonly Lookup[];

  constructor(graph: JobGraph, groups: number) {
    this.#lookups = lookupsAmong(graph.steps.filter((step) => !step.keyed || crossesGroups(step, groups)));
  }

  /** Whether the input's records must keep their order, and so stay on one shard. */
  fillsRows(input: string): boolean {
    return this.#lookups.some(({ rows }) => rows.includes(input));
  }

  /** Cuts records into runs, in each of which the inputs may be ingested in any order. */
  of(records: readonly ReplayRecord[]): ReplayRecord[][] {
    const turns: ReplayRecord[][] = [[]];
    let inputs: string[] = [];
    for (const record of records) {
      const { input } = record.from;
      if (!inputs.includes(input)) {
        if (inputs.some((other) => this.#reads(input, other) || this.#reads(other, input))) {
          turns.push([]);
          inputs = [];
        }
        inputs.push(input);
      }
      turns.at(-1)!.push(record);
    }
    return turns;
  }

  #reads(reader: string, table: string): boolean {
    return this.#lookups.some(({ events, rows }) => events.includes(reader) && rows.includes(table));
  }
}
