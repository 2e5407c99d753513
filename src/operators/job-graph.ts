// A plan made ready to run: each step with its operator, its id, and where it runs.
import { isTable, stepsOf } from '../job/graph.js';
import type { JobPlan, SourcePlan, StepPlan } from '../job/plan.js';
import { operatorOf } from './catalog.js';
import { distinctOperator } from './distinct.js';
import { type KeyedLogic, type Operator, PASSING, type Port } from './operator.js';

export interface Step {
  /** Names its state. Adding or removing a step that keeps none leaves the ids of those that do. */
  id: string;
  /** Missing for the steps that the engine adds. */
  readonly plan?: StepPlan;
  readonly operator: Operator;
  readonly inputs: readonly Step[];
  readonly consumers: Edge[];
  /** The sources that its events come from. */
  readonly sources: readonly SourcePlan[];
  /** For each input: whether its events may come from another group. */
  readonly crossesGroups: readonly boolean[];
  /** Set if it must run on keyed state, in fire. */
  keyed?: KeyedLogic;
  /** For a step with a `rows` port: which rows it reads. */
  rows?: string;
}

export interface Edge {
  readonly step: Step;
  readonly port: number;
}

/** The job's results are the events that reach this step. */
const OUTPUT: Operator = { name: 'output', ports: [PASSING], describe: ([input]) => input! };

export const portOf = ({ step, port }: Edge): Port => step.operator.ports[port]!;

/** Rows and rules have no place in event time. */
export const holdsWatermark = ({ takes }: Port): boolean => takes !== 'rows' && takes !== 'rules';

export const takesChanges = ({ takes }: Port): boolean =>
  takes === 'changes' || takes === 'rows' || takes === 'rules';

/** A lookup's rows are not among the events that go into it. */
export const isCounted = ({ operator }: Step, port: number): boolean =>
  operator.isTimeless || !takesChanges(operator.ports[port]!);

/** Whether events pass a keyed step on their way to this one. */
const followsKeyedStep = ({ inputs }: Step): boolean =>
  inputs.some((input) => input.keyed || followsKeyedStep(input));

/** The sources whose events reach a step as events, and not as rows that were looked up on the way. */
export function eventSourcesOf({ inputs, operator, sources }: Step): readonly SourcePlan[] {
  if (inputs.length === 0) return sources;
  return [
    ...new Set(inputs.filter((_, port) => holdsWatermark(operator.ports[port]!)).flatMap(eventSourcesOf)),
  ];
}

/** The ports at which a step's events are first examined. */
export function usesOf({ consumers }: Step): Edge[] {
  return consumers.flatMap((edge) =>
    portOf(edge).takes === 'passing' && edge.step.operator.plain ? usesOf(edge.step) : [edge],
  );
}

export class JobGraph {
  /** Each after the steps that feed it. */
  readonly steps: Step[] = [];
  readonly output: Step;
  readonly #byId = new Map<string, Step>();

  /** `streamOf` tells which inputs share a stream. */
  constructor(
    readonly job: JobPlan,
    private readonly streamOf = (input: string) => input,
  ) {
    const made = new Map<StepPlan, Step>();
    for (const plan of stepsOf(job)) {
      const inputs = plan.inputs.map((input) => made.get(input)!);
      made.set(plan, this.#add(operatorOf(plan), inputs, plan));
    }
    this.#nameRows();
    this.#place();
    let last = made.get(job)!;
    if (passesRepeats(last)) last = this.#add(distinctOperator, [last]);
    this.output = this.#add(OUTPUT, [last]);
    for (const step of this.steps) this.#name(step);
  }

  step(id: string): Step | undefined {
    return this.#byId.get(id);
  }

  /** Whether the job is one step on its sources, so that sending a record again repeats nothing else. */
  get hasOneStep(): boolean {
    return this.job.inputs.every(({ inputs }) => inputs.length === 0);
  }

  /** For how long calls to services may go on after a pass has been told to stop. */
  get longestCalls(): number {
    return this.steps.reduce((sum, { operator }) => sum + (operator.plain?.longestCall ?? 0), 0);
  }

  get keyedSteps(): Step[] {
    return this.steps.filter(({ keyed }) => keyed);
  }

  /** The steps of an input's sources, or of all. */
  sourceSteps(input?: string): Step[] {
    return this.steps.filter(
      ({ inputs, sources }) => inputs.length === 0 && (input ?? sources[0]!.name) === sources[0]!.name,
    );
  }

  /** Whether the input is only ever read as a table. */
  isTable(input: string): boolean {
    return this.sourceSteps(input).flatMap(usesOf).map(portOf).every(takesChanges);
  }

  /** Whether the input's events move the watermark. */
  isTimed(input: string): boolean {
    return this.sourceSteps(input).some((step) => this.feedsTime(step));
  }

  /** Whether some step after this one goes by the watermark, as a job's output of events does. */
  feedsTime({ consumers }: Step): boolean {
    const needsTime = (step: Step) =>
      step === this.output ? !isTable(this.job) : step.keyed && !step.operator.isTimeless;
    return consumers.some(
      (edge) => holdsWatermark(portOf(edge)) && (needsTime(edge.step) || this.feedsTime(edge.step)),
    );
  }

  /** Whether all that comes of a step is the job's own table, so that only each key's last change matters. */
  mayFold({ consumers }: Step): boolean {
    return consumers.every(
      ({ step }) => step === this.output || (step.operator.isTimeless && this.mayFold(step)),
    );
  }

  /** The inputs that are read to their tips before anything else is done. */
  get tableInputs(): string[] {
    const joined = this.steps.flatMap(({ operator, sources }) => (operator.isTimeless ? sources : []));
    const inputs = new Set([...this.rowInputsOf(this.steps), ...joined.map(({ name }) => name)]);
    return [...inputs].filter((input) => !this.isTimed(input));
  }

  /** The inputs that fill the rows of these steps. */
  rowInputsOf(steps: readonly Step[]): string[] {
    const sources = steps.flatMap((step) => rowsInputOf(step)?.sources ?? []);
    return [...new Set(sources.map(({ name }) => name))];
  }

  #add(operator: Operator, inputs: readonly Step[], plan?: StepPlan): Step {
    const sources = plan?.kind === 'source' ? [plan] : [...new Set(inputs.flatMap(({ sources }) => sources))];
    const keyed = operator.plain ? undefined : operator.keyed;
    const crossesGroups = inputs.map((input) => operator.keyed !== undefined && mayRunInFire(input));
    const step: Step = { id: '', plan, operator, inputs, sources, keyed, crossesGroups, consumers: [] };
    inputs.forEach(({ consumers }, port) => consumers.push({ step, port }));
    this.steps.push(step);
    return step;
  }

  /** A table that is used twice is stored once. */
  #nameRows(): void {
    const names = new Map<Step, string>();
    for (const step of this.steps) {
      const table = rowsInputOf(step);
      if (!table) continue;
      if (!names.has(table)) names.set(table, freeName(table.sources[0]!.name, new Set(names.values())));
      step.rows = names.get(table);
    }
  }

  /** A lookup is plain unless it must see its events and rows in one order, or drop repeats. */
  #place(): void {
    for (let isSettled = false; !isSettled;) {
      isSettled = true;
      for (const step of this.steps.filter(({ rows, keyed }) => rows !== undefined && !keyed)) {
        const [events, table] = step.inputs as [Step, Step];
        const streams = new Set(table.sources.map(({ name }) => this.streamOf(name)));
        const needsOrder =
          followsKeyedStep(step) ||
          passesRepeats(events) ||
          eventSourcesOf(events).some(({ name }) => streams.has(this.streamOf(name))) ||
          // Rows have one writer.
          this.steps.some(({ rows, keyed }) => keyed && rows === step.rows);
        if (!needsOrder) continue;
        step.keyed = step.operator.keyed;
        isSettled = false;
      }
    }
  }

  #name(step: Step): void {
    const { operator, inputs, rows } = step;
    const stateful = this.steps.filter((other) => other.operator.shape);
    let name = operator.name;
    if (operator.shape) name = `step${stateful.indexOf(step) + 1}`;
    else if (rows !== undefined) name = `${operator.name}(${rows})`;
    else if (inputs.length === 0) name = `source(${operator.name})`;
    else if (operator.plain) name = `${anchorOf(step).id}.${operator.name}`;
    step.id = freeName(name, this.#byId);
    this.#byId.set(step.id, step);
  }
}

/** A plain lookup may still hold events from when it had a wait, and ingest may leave slow calls to fire. */
function mayRunInFire({ operator, inputs }: Step): boolean {
  return operator.keyed !== undefined || operator.plain?.callsOut || inputs.some(mayRunInFire);
}

export function rowsInputOf({ operator, inputs }: Step): Step | undefined {
  return inputs[operator.ports.findIndex(({ takes }) => takes === 'rows')];
}

/** The nearest source or join above a step. */
function anchorOf(step: Step): Step {
  return step.inputs.length === 0 || step.operator.keyed ? step : anchorOf(step.inputs[0]!);
}

/** Whether a source that promises to drop repeats reaches this step's output with no keyed step on the way. */
function passesRepeats({ keyed, inputs, sources, operator }: Step): boolean {
  if (inputs.length === 0) return sources[0]!.id !== undefined || sources[0]!.upstream !== undefined;
  return (
    !keyed && inputs.some((input, port) => holdsWatermark(operator.ports[port]!) && passesRepeats(input))
  );
}

function freeName(name: string, taken: { has(name: string): boolean }): string {
  let count = 1;
  while (taken.has(count === 1 ? name : `${name}#${count}`)) count++;
  return count === 1 ? name : `${name}#${count}`;
}
