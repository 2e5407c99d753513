import { deserialize } from '../formats/payload.js';
import { describeJob } from '../job/describe.js';
import { canonicalKey, visibleKey } from '../job/key.js';
import { show } from '../support/show.js';
import { inputsOf, type JobPlan, type Side, type SourcePlan } from '../job/plan.js';
import { digest } from '../state/digest.js';
import type { Document } from '../state/document.js';
import { type KeySample, type Manifest, manifestOf, type Shape } from '../state/manifest.js';
import { layoutNameOf } from './choose-layout.js';
import { streamName } from './deployment.js';
import type { Incoming } from './incoming.js';
import type { JobContext } from './layout.js';

const LONGEST_SAMPLE = 4000;

function settingsOf({ operation }: JobPlan): Shape {
  switch (operation.kind) {
    case 'window': {
      const { kind: windows, ...sizes } = operation.windows;
      return { 'join type': operation.type, windows, ...sizes, allowedLateness: operation.allowedLateness };
    }
    case 'interval':
      return { 'join type': operation.type, 'lower bound': operation.lower, 'upper bound': operation.upper };
    case 'asOf':
      return { 'age at which rows expire': operation.expireRows ? operation.tolerance : null };
    default:
      return {};
  }
}

/** Names here are stored, so they must stay as they are. */
function shapeOf({ job, deployment, groups }: JobContext): Shape {
  const input = (source?: SourcePlan) =>
    source ? `${source.name} on ${streamName(deployment.inputs[source.name]!.stream)}` : null;
  return {
    'kind of join': job.operation.kind,
    ...settingsOf(job),
    layout: layoutNameOf(job),
    groups,
    'left input': input(job.left),
    'right input': input(job.right),
    'broadcast input': input(job.broadcast),
  };
}

const codeOf = (source: SourcePlan) => digest(String(source.key), 10);

/** Undefined unless the key function has changed, and now gives the sample another key. */
function changedKey(source: SourcePlan, sample: KeySample): string | undefined {
  try {
    const key = codeOf(source) === sample.code ? null : canonicalKey(source.key(deserialize(sample.payload)));
    return key === null || key === sample.key ? undefined : key;
  } catch {
    return undefined; // The events' fields have moved on since the sample, which says nothing of the keys.
  }
}

/** Refuses to run a job on state that another job's settings made. */
export class Compatibility {
  readonly #document: Document<Manifest>;
  #manifest: Manifest | undefined;

  constructor(private readonly context: JobContext) {
    this.#document = manifestOf(context.table);
  }

  /** Throws unless the state suits the job. It writes nothing, so a deploy that fails later leaves no mark. */
  async check(): Promise<void> {
    this.#refuseChanges((await this.#document.read()).value);
  }

  /** Checks once for each warm function, and claims a table that is new. */
  async claim(): Promise<void> {
    if (this.#manifest) return;
    const { job } = this.context;
    const maxOutOfOrder = Object.fromEntries(
      inputsOf(job).map((source) => [source.name, source.maxOutOfOrder]),
    );
    const ours = { shape: shapeOf(this.context), about: { job: describeJob(job), maxOutOfOrder } };
    const claimed = await this.#document.update((manifest) => {
      this.#refuseChanges(manifest);
      const next = { ...manifest, ...ours };
      return JSON.stringify(next) === JSON.stringify(manifest) ? manifest : next;
    });
    this.#manifest = claimed.value;
  }

  async keepSample(event: Incoming | undefined): Promise<void> {
    if (!event || this.#manifest!.samples?.[event.side]) return;
    const { side, key, payload, reading } = event;
    if (
      payload.length > LONGEST_SAMPLE ||
      visibleKey(key) === null ||
      reading.source !== this.context.job[side]
    )
      return;
    const sample = { payload, key, code: codeOf(reading.source) };
    const kept = await this.#document.update((manifest) =>
      manifest.samples?.[side] ? manifest : { ...manifest, samples: { ...manifest.samples, [side]: sample } },
    );
    this.#manifest = kept.value;
  }

  #refuseChanges({ shape: stored, samples = {}, about }: Manifest): void {
    if (!stored) return;
    const shape = shapeOf(this.context);
    // An input that was not there before has no state to disagree with.
    const differs = (name: string) =>
      stored[name] !== shape[name] && !(name.endsWith(' input') && stored[name] === null);
    const changes = Object.keys(stored)
      .filter((name) => name in shape && differs(name))
      .map((name) => `${name} was ${stored[name] ?? 'not set'} and is now ${shape[name] ?? 'not set'}`);
    for (const [side, sample] of Object.entries(samples) as [Side, KeySample][]) {
      const source = this.context.job[side];
      const key = source && changedKey(source, sample);
      if (key === undefined) continue;
      changes.push(
        `the key of '${source!.name}' gives ${show(visibleKey(key))} where it gave ${show(visibleKey(sample.key))}`,
      );
    }
    if (changes.length === 0) return;
    throw new Error(
      `The stored state, made by ${about?.job}, cannot serve this job: ${changes.join('; ')}. Undo the change, ` +
        'or set a new stateVersion on the StreamJoin to start afresh from the records still in the streams',
    );
  }
}
