import type { JobPlan } from '../job/plan.js';
import { inputsOf } from '../job/graph.js';
import { hashedId } from '../operators/event.js';
import { JobGraph, type Step } from '../operators/job-graph.js';
import { Cells } from '../state/cells.js';
import type { Upgrade } from '../state/manifest.js';
import { Rows } from '../state/rows.js';
import { SideOutputs } from '../state/side-outputs.js';
import { type OnLost, Store } from '../state/store.js';
import { SECOND } from '../job/duration.js';
import type { Deployment } from './deployment.js';
import { Sender } from './sender.js';
import type { Services } from './services.js';
import { rejection } from './side-records.js';

/** Format 1's cells are read, and written, where they lie. */
export const OLD_CELLS = 'key';

const MOST_WARNINGS = 100;

/** What the parts of one running job share. It lasts as long as the function stays warm. */
export class JobContext {
  readonly graph: JobGraph;
  readonly store: Store;
  readonly sender: Sender;
  /** How many groups the deployment asks for. */
  readonly groups: number;
  /** How often batches come, and so how often fire makes a pass. */
  readonly pace: number;
  /** Set once the manifest has been read, if the table was upgraded from format 1. */
  upgrade: Upgrade | undefined;
  readonly #rows = new Map<string, Rows>();
  readonly #warned = new Set<string>();

  constructor(
    readonly job: JobPlan,
    readonly deployment: Deployment,
    readonly services: Services,
  ) {
    const missing = inputsOf(job).find(({ name }) => !Object.hasOwn(deployment.inputs, name));
    if (missing) throw new Error(`The deployment has no stream for the input '${missing.name}'`);
    this.graph = new JobGraph(job, (input) => deployment.inputs[input]!.stream);
    this.store = new Store(services.table(deployment.table), services.clock, services.bucket);
    const sideOutputs = new SideOutputs(this.store.table, services.clock, deployment.sideOutputRetentionMs);
    this.sender = new Sender(deployment, services, sideOutputs);
    this.groups = deployment.groups ?? 1;
    this.pace = Math.max(SECOND, deployment.batchingWindowMs ?? 0);
  }

  get cells(): Cells {
    return new Cells(this.store, this.onLost, this.upgrade);
  }

  /** How much of the memory keyed state may take. Cached rows get the rest. */
  get stateBytes(): number {
    return this.services.cacheBytes * (this.graph.steps.some(({ rows }) => rows) ? 0.5 : 1);
  }

  rowsOf({ rows: name }: Step): Rows {
    return this.rowsNamed(name!);
  }

  rowsNamed(name: string): Rows {
    let rows = this.#rows.get(name);
    if (!rows) {
      const tables = new Set(this.graph.steps.flatMap(({ rows }) => rows ?? [])).size || 1;
      const prefix = this.upgrade?.rows === name ? OLD_CELLS : `row#${name}`;
      rows = new Rows(this.store, this.cells, name, prefix, this.services.cacheBytes / 2 / tables);
      this.#rows.set(name, rows);
    }
    return rows;
  }

  /** Makes the next lookups see every row that has been stored by now. */
  expireRows(): void {
    for (const rows of this.#rows.values()) rows.expire();
  }

  /** The start of the keys of a step's cells. Format 1's lookups kept rows in theirs, and the rows have kept them. */
  cellPrefixOf(step: string): string {
    return this.upgrade?.step === step && this.upgrade.rows === undefined ? OLD_CELLS : `cell#${step}`;
  }

  readonly warnOnce = (message: string): void => {
    if (this.#warned.has(message) || this.#warned.size >= MOST_WARNINGS) return;
    this.#warned.add(message);
    this.services.telemetry.warn(message);
  };

  readonly onLost: OnLost = async (what) => {
    const reason = `State was lost, and results may be missing or wrongly unmatched: ${what}`;
    this.services.telemetry.error(reason);
    this.services.telemetry.count('LostState', 1);
    const source = inputsOf(this.job)[0]!.name;
    await this.sender.send([rejection({ id: hashedId(reason), source, stage: 'state', reason })]);
  };
}
