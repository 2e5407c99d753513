import { show } from '../support/show.js';
import { inputsOf, needKey, planOfStream } from './graph.js';
import type { JobOf } from './joins.js';
import { checkOptions } from './options.js';
import type { ProcessPlan, StepPlan } from './plan.js';
import type { ProcessHandlers } from './process.js';
import type { Job, Source } from './stream.js';
import { markUnfinished } from './unfinished.js';

/** One or two streams, waiting for the handlers that process them. */
export class Connected<L, R, Rule = never> {
  static {
    markUnfinished(this.prototype, 'step');
  }

  /** @internal */
  readonly lacks = 'process()';

  constructor(
    private readonly streams: readonly StepPlan[],
    private readonly jobOf: JobOf,
    private readonly broadcast?: StepPlan,
  ) {}

  /** Adds a small stream of rules, which every key's handler reads as `ctx.broadcast`. */
  withBroadcast<B>(rules: Source<B>): Connected<L, R, B> {
    const plan = needKey('withBroadcast()', planOfStream('withBroadcast()', rules));
    if (plan.kind !== 'source')
      throw new TypeError('withBroadcast() takes a source(), with no step after it');
    if (this.broadcast || this.streams.flatMap(inputsOf).some(({ name }) => name === plan.name)) {
      throw new TypeError(
        `withBroadcast(): process() has one broadcast, on an input of its own, got '${plan.name}'`,
      );
    }
    return new Connected(this.streams, this.jobOf, plan);
  }

  process<T = unknown>(handlers: ProcessHandlers<L, R, T, Rule>): Job<T> {
    const { streams, broadcast } = this;
    checkOptions('process()', handlers, {
      onLeft: 'function',
      onRight: 'function',
      onTimer: 'function',
      ...(streams.length === 1 && { onEvent: 'function' }),
    });
    if (!handlers.onLeft && !handlers.onRight && !handlers.onEvent) {
      throw new TypeError(`process() needs onLeft or onRight, got ${show(handlers)}`);
    }
    if (handlers.onLeft && handlers.onEvent)
      throw new TypeError('process() takes onEvent or onLeft, not both');
    return this.jobOf({
      kind: 'process',
      inputs: broadcast ? [...streams, broadcast] : streams,
      hasKey: true,
      hasBroadcast: broadcast !== undefined,
      handlers: handlers as ProcessPlan['handlers'],
    });
  }
}
