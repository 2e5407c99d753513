// What went into each step and came out, and the keys that each join saw, in case it matches nothing.
import { visibleKey } from '../job/key.js';
import type { LateRecord } from '../job/side-records.js';
import type { Event } from '../operators/event.js';
import type { Edge, JobGraph, Step } from '../operators/job-graph.js';
import type { StepCounts } from '../runtime/services.js';
import type { SideReport, StepReport } from './report.js';

const KEYS_KEPT = 5;
const MOST_TABLE_KEYS = 1_000_000;
/** Some joins rightly match little, so only a smaller share than this is remarked on. */
const POOR_SHARE = 0.02;

/** A step of two inputs that pairs events, or looks rows up for them. */
export function isJoin({ operator, inputs, plan }: Step): boolean {
  const isCoGroup = plan?.kind === 'window' && plan.type === 'coGroup';
  return operator.matching !== undefined && inputs.length === 2 && !isCoGroup;
}

/** The step with only its own call, and a join's right side by its inputs' names. */
export function describeStep({ operator, inputs }: Step): string {
  const sides = inputs.map(({ sources }, port) =>
    port === 0 ? '' : sources.map(({ name }) => name).join('+'),
  );
  // One call on a table may take several steps, and only one of them is written as that call.
  return operator.describe(sides).replace(/^\./, '') || `(table: ${operator.name})`;
}

/** A sliding window counts an event as unmatched once in each of its windows. */
function chancesOf({ plan }: Step): number {
  const windows = plan?.kind === 'window' ? plan.windows : undefined;
  return windows?.kind === 'fixed' ? windows.size / windows.slide : 1;
}

/** The step of a join of tables that both sides reach under the key that they are joined on. */
const joinsTables = ({ plan }: Step) => plan?.kind === 'table' && ['sameKey', 'parents'].includes(plan.stage);

/** Rows may come in any order, so a join of tables is judged by its keys, once all have come. */
class TableKeys {
  readonly #left = new Map<string, number>();
  readonly #right = new Set<string>();

  add(key: string, port: number): void {
    if (this.#isFull) return;
    if (port === 0) this.#left.set(key, (this.#left.get(key) ?? 0) + 1);
    else this.#right.add(key);
  }

  /** Of the left side's changes. Infinite if there were too many keys to tell. */
  get matched(): number {
    if (this.#isFull) return Infinity;
    return [...this.#right].reduce((sum, key) => sum + (this.#left.get(key) ?? 0), 0);
  }

  get #isFull(): boolean {
    return this.#left.size + this.#right.size >= MOST_TABLE_KEYS;
  }
}

export class StepTally {
  readonly #tableKeys = new Map<string, TableKeys>();
  readonly #counts = new Map<string, StepCounts>();
  readonly #sides = new Map<string, SideReport[]>();

  constructor(private readonly graph: JobGraph) {
    for (const step of graph.steps) {
      this.#counts.set(step.id, { in: 0, out: 0, unmatched: 0 });
      if (joinsTables(step)) this.#tableKeys.set(step.id, new TableKeys());
      else if (!isJoin(step)) continue;
      const names = step.inputs.map(({ sources }) => [...new Set(sources.map(({ name }) => name))]);
      this.#sides.set(
        step.id,
        names.map((inputs) => ({ inputs, events: 0, nullKeys: 0, keys: [] })),
      );
    }
  }

  add(step: string, counts: StepCounts): void {
    const total = this.#counts.get(step);
    if (!total) return;
    total.in += counts.in;
    total.out += counts.out;
    total.unmatched += counts.unmatched;
  }

  watch({ key, change }: Event, { step, port }: Edge): void {
    const side = this.#sides.get(step.id)?.[port];
    if (!side || change?.isFeedDelete || change?.isOldKey) return;
    const shown = visibleKey(key);
    side.events++;
    if (shown !== null) this.#tableKeys.get(step.id)?.add(key, port);
    if (shown === null) side.nullKeys++;
    else if (side.keys.length < KEYS_KEPT && !side.keys.includes(shown)) side.keys.push(shown);
  }

  report(late: readonly Pick<LateRecord, 'id' | 'source'>[]): StepReport[] {
    const written = this.graph.steps.filter(({ plan, inputs }) => plan && inputs.length > 0);
    return written.map((step) => {
      const counts = this.#counts.get(step.id)!;
      const poorMatch = this.#poorMatch(step, counts, late);
      return { id: step.id, description: describeStep(step), ...counts, ...(poorMatch && { poorMatch }) };
    });
  }

  #poorMatch(
    step: Step,
    { unmatched }: StepCounts,
    late: readonly Pick<LateRecord, 'id' | 'source'>[],
  ): StepReport['poorMatch'] {
    const [left, right] = this.#sides.get(step.id) ?? [];
    if (!left?.events || !right) return undefined;
    const dropped = step.operator.ports[0]!.nullKeys === 'drop' ? left.nullKeys : 0;
    const suffix = this.graph.hasOneStep ? '' : `/${step.id}`;
    const tooLate = late.filter(
      ({ id, source }) => id.endsWith(suffix) && left.inputs.includes(source),
    ).length;
    const tableKeys = this.#tableKeys.get(step.id);
    const matched =
      tableKeys?.matched ??
      Math.max(0, Math.round(left.events - dropped - tooLate - unmatched / chancesOf(step)));
    return matched < left.events * POOR_SHARE
      ? { matched, left, right, isOfTables: tableKeys && true }
      : undefined;
  }
}
