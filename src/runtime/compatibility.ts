// Refuses to run a job on state that another job's settings made.
import { deserialize } from '../formats/payload.js';
import { inputsOf } from '../job/graph.js';
import { canonicalKey, visibleKey } from '../job/key.js';
import type { SourcePlan } from '../job/plan.js';
import { describeJob } from '../operators/catalog.js';
import { holdsWatermark, rowsInputOf, type Step } from '../operators/job-graph.js';
import type { Shape } from '../operators/operator.js';
import type { Document } from '../state/document.js';
import { type KeySample, type Manifest, manifestOf } from '../state/manifest.js';
import { digest } from '../support/digest.js';
import { show } from '../support/show.js';
import type { JobContext } from './context.js';
import { streamName } from './deployment.js';
import { upgradedManifest } from './upgrade/manifest.js';

const LONGEST_SAMPLE = 4000;

const codeOf = (source: SourcePlan) => digest(String(source.key), 10);

/** Undefined unless the key function has changed, and now gives the sample another key. */
function changedKey(source: SourcePlan, sample: KeySample): string | undefined {
  try {
    const key =
      codeOf(source) === sample.code ? null : canonicalKey(source.key?.(deserialize(sample.payload)));
    return key === null || key === sample.key ? undefined : key;
  } catch {
    return undefined; // The events' fields have moved on since the sample, which says nothing of the keys.
  }
}

const was = (name: string, before: unknown, now: unknown) =>
  `${name} was ${before ?? 'not set'} and is now ${now ?? 'not set'}`;

export class Compatibility {
  readonly #document: Document<Manifest>;
  #manifest: Manifest | undefined;

  constructor(private readonly context: JobContext) {
    this.#document = manifestOf(context.store);
  }

  /** Throws unless the state suits the job. It writes nothing, so a deploy that fails later leaves no mark. */
  async check(): Promise<void> {
    this.#claimed((await this.#document.read()).value);
  }

  /** Checks once for each warm function, and claims a table that is new or in format 1. */
  async claim(): Promise<void> {
    if (this.#manifest) return;
    const { value } = await this.#document.update((manifest) => {
      const next = this.#claimed(manifest);
      return JSON.stringify(next) === JSON.stringify(manifest) ? manifest : next;
    });
    this.#manifest = value;
    this.context.upgrade = value.upgrade;
  }

  async keepSamples(found: ReadonlyMap<Step, Omit<KeySample, 'code'>>): Promise<void> {
    for (const [{ id, sources }, sample] of found) {
      if (this.#manifest!.samples?.[id] || sample.payload.length > LONGEST_SAMPLE) continue;
      const own = { [id]: { ...sample, code: codeOf(sources[0]!) } };
      const kept = await this.#document.update((manifest) =>
        manifest.samples?.[id] ? manifest : { ...manifest, samples: { ...manifest.samples, ...own } },
      );
      this.#manifest = kept.value;
    }
  }

  #claimed(stored: Manifest): Manifest {
    const { job, graph, deployment, services } = this.context;
    const manifest = stored.shape ? upgradedManifest(stored, graph, services.clock.now()) : stored;
    const stateful = graph.steps.filter(({ operator }) => operator.shape);
    const ours = {
      steps: Object.fromEntries(stateful.map((step) => [step.id, this.#shapeOf(step)])),
      streams: Object.fromEntries(inputsOf(job).map(({ name }) => [name, this.#streamOf(name)])),
      hasBucket: deployment.bucket !== undefined,
      rows: Object.fromEntries(
        graph.steps.flatMap((step) =>
          step.rows === undefined ? [] : [[step.rows, describeJob(rowsInputOf(step)!.plan!)]],
        ),
      ),
      about: { job: describeJob(job), tables: graph.tableInputs },
    };
    const changes = manifest.steps ? this.#changes(manifest, ours) : [];
    if (changes.length === 0) return { ...manifest, ...ours };
    throw new Error(
      `The stored state, made by ${manifest.about?.job}, cannot serve this job: ${changes.join('; ')}. Undo the ` +
        'change, or set a new stateVersion on the StreamJoin to start afresh from the records still in the streams',
    );
  }

  #streamOf(input: string): string {
    return streamName(this.context.deployment.inputs[input]!.stream);
  }

  #shapeOf({ operator, inputs }: Step): Shape {
    const sides = inputs.flatMap((input, port) => {
      const { takes, side } = operator.ports[port]!;
      return takes === 'rules' ? [] : [[`${side} input`, this.#feedersOf(input).join(' and ')]];
    });
    return { ...operator.shape, ...Object.fromEntries(sides) };
  }

  /** The sources and stateful steps whose events a step passes on. */
  #feedersOf({ id, inputs, operator, sources }: Step): string[] {
    if (inputs.length === 0) return [`${sources[0]!.name} on ${this.#streamOf(sources[0]!.name)}`];
    if (operator.shape) return [id];
    return inputs.flatMap((input, port) =>
      holdsWatermark(operator.ports[port]!) ? this.#feedersOf(input) : [],
    );
  }

  #changes(
    stored: Manifest,
    ours: Required<Pick<Manifest, 'steps' | 'streams' | 'hasBucket' | 'rows'>>,
  ): string[] {
    const changes: string[] = [];
    const [before, now] = [Object.keys(stored.steps!), Object.keys(ours.steps)];
    if (before.length !== now.length)
      changes.push(was('the number of steps that keep state', before.length, now.length));
    for (const id of before.filter((id) => now.includes(id))) {
      const [old, shape] = [stored.steps![id]!, ours.steps[id]!];
      const isSameKind = old['kind of join'] === shape['kind of join'] && old.windows === shape.windows;
      for (const name of Object.keys({ ...old, ...shape })) {
        // A lone stream may gain a second, which has no state to disagree with.
        if (name.endsWith(' input') && old[name] == null && old['kind of join'] === 'process') continue;
        if ((old[name] ?? null) === (shape[name] ?? null) || (!isSameKind && !(name in old && name in shape)))
          continue;
        changes.push(was(before.length > 1 ? `the ${name} of ${id}` : name, old[name], shape[name]));
      }
    }
    for (const [input, stream] of Object.entries(stored.streams ?? {})) {
      const renamed = Object.keys(ours.streams).find(
        (name) => ours.streams[name] === stream && !stored.streams![name],
      );
      if (!ours.streams[input] && renamed) changes.push(was(`the input on ${stream}`, input, renamed));
      else if ((ours.streams[input] ?? stream) !== stream)
        changes.push(was(`the stream of '${input}'`, stream, ours.streams[input]));
    }
    // Rows are named by their input and their order, so a lookup that comes or goes may shift the others' names.
    for (const [name, filler] of Object.entries(ours.rows)) {
      const isMoved =
        stored.rows?.[name] !== filler &&
        Object.entries(stored.rows ?? {}).some(([other, old]) => old === filler && ours.rows[other] !== old);
      if (isMoved)
        changes.push(
          `the lookups of ${filler} would lose their rows, since another lookup of that input has come or gone before them`,
        );
    }
    if (stored.hasBucket && !ours.hasBucket)
      changes.push('some of it is in the bucket, and bucket is now false');
    for (const [id, sample] of Object.entries(stored.samples ?? {})) {
      const source = this.context.graph.step(id)?.sources[0];
      const key = source && changedKey(source, sample);
      if (key === undefined) continue;
      changes.push(
        `the key of '${source!.name}' gives ${show(visibleKey(key))} where it gave ${show(visibleKey(sample.key))}`,
      );
    }
    return changes;
  }
}
