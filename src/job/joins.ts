// The calls between two streams and the stream that their join gives.
import type { Duration } from './duration.js';
import {
  type AsOfOptions,
  asOfRule,
  type IntervalOptions,
  intervalRule,
  type LatestOptions,
  latestRule,
  type Rule,
  type WindowOptions,
  windowRule,
} from './join-rules.js';
import type { Key } from './key.js';
import { checkSynchronous } from './options.js';
import type { Combine, JoinContext, JoinPlan, JoinType, StepPlan, WindowContext } from './plan.js';
import type { Job } from './stream.js';
import { markUnfinished } from './unfinished.js';
import type { Windows } from './windows.js';

export interface JoinOptions<L, R> {
  /** The left key, for this join and its results. Default: the stream's own. */
  on?: (left: L) => Key;
  /** Part of the join condition: an event that no partner satisfies is unmatched. */
  where?: (left: L, right: R) => unknown;
}

/** Passed in, since streams and joins would otherwise import each other. */
export type JobOf = <T>(plan: StepPlan) => Job<T>;

export interface Sides<Type = JoinType> extends Pick<JoinPlan, 'inputs' | 'where'> {
  readonly type: Type;
  /** Whether the right side is a `table()`. */
  readonly hasTable?: boolean;
  readonly jobOf: JobOf;
}

function finish<T>({ inputs, where, jobOf }: Sides<unknown>, rule: Rule, combine?: Combine): Job<T> {
  return jobOf({ ...rule, inputs, hasKey: true, where, combine });
}

function combineBy(method: Combine['method'], call: unknown): Combine {
  checkSynchronous(`${method}()`, call);
  return { method, call: call as Combine['call'] };
}

abstract class NeedsRule {
  static {
    markUnfinished(this.prototype);
  }

  /** @internal */
  readonly lacks: string;

  constructor(rules: string) {
    this.lacks = `a rule: ${rules}`;
  }
}

const EVERY_RULE = 'window(), between(), latest() or asOf()';

/** Matched events, waiting to be told what to emit. */
export class Matches<L, R, Context> {
  static {
    markUnfinished(this.prototype);
  }

  /** @internal */
  readonly lacks = 'apply() or flatApply()';

  constructor(
    private readonly sides: Sides<unknown>,
    private readonly rule: Rule,
  ) {}

  /** Emits one result for each match. */
  apply<T>(combine: (left: L, right: R, context: Context) => T): Job<T> {
    return finish(this.sides, this.rule, combineBy('apply', combine));
  }

  /** Emits any number of results for each match. */
  flatApply<T>(combine: (left: L, right: R, context: Context) => Iterable<T>): Job<T> {
    return finish(this.sides, this.rule, combineBy('flatApply', combine));
  }
}

function ofStreams<Type>(method: string, sides: Sides<Type>): Sides<Type> {
  if (!sides.hasTable) return sides;
  throw new TypeError(`${method} joins two streams, and a table can only be read by latest() or asOf()`);
}

export class Join<L, R> extends NeedsRule {
  constructor(protected readonly sides: Sides) {
    super(EVERY_RULE);
  }

  /** Pairs events that share a key and a window. */
  window(windows: Windows, options: WindowOptions = {}): Matches<L, R, WindowContext> {
    return new Matches(ofStreams('window()', this.sides), windowRule(this.sides.type, windows, options));
  }

  /** Pairs events where `left.time + lower <= right.time <= left.time + upper`. */
  between(lower: Duration, upper: Duration, options: IntervalOptions = {}): Matches<L, R, JoinContext> {
    return new Matches(
      ofStreams('between()', this.sides),
      intervalRule(this.sides.type, lower, upper, options),
    );
  }
}

/** A join whose right side may also be read as a table of rows. */
export class LookupJoin<L, R> extends Join<L, R> {
  /** Pairs each event, at once, with its key's newest row. */
  latest(options: LatestOptions = {}): Matches<L, R, JoinContext> {
    return new Matches(this.sides, latestRule(this.sides.type, options));
  }

  /** Pairs each event with the row as it stood at the event's time. */
  asOf(options: AsOfOptions = {}): Matches<L, R, JoinContext> {
    return new Matches(this.sides, asOfRule(this.sides.type, options));
  }
}

/** The rules that are left when the right side is a table. */
export type OfTable<J> = Pick<J, Extract<keyof J, 'latest' | 'asOf'>>;

/** A semi or anti join, whose rule says what a partner is. It gives left events as they are. */
export class FilteringJoin<L> extends NeedsRule {
  constructor(private readonly sides: Sides) {
    super(EVERY_RULE);
  }

  window(windows: Windows): Job<L> {
    return finish(ofStreams('window()', this.sides), windowRule(this.sides.type, windows, {}));
  }

  between(lower: Duration, upper: Duration, options: IntervalOptions = {}): Job<L> {
    return finish(ofStreams('between()', this.sides), intervalRule(this.sides.type, lower, upper, options));
  }

  latest(options: LatestOptions = {}): Job<L> {
    return finish(this.sides, latestRule(this.sides.type, options));
  }

  asOf(options: AsOfOptions = {}): Job<L> {
    return finish(this.sides, asOfRule(this.sides.type, options));
  }
}

export class CoGroup<L, R> extends NeedsRule {
  constructor(private readonly sides: Sides<'coGroup'>) {
    super('window()');
  }

  /** Each side's events come in time order. One side may be empty. */
  window(windows: Windows, options: Record<string, never> = {}): Matches<L[], R[], WindowContext> {
    return new Matches(this.sides, windowRule('coGroup', windows, options));
  }
}

/** One stream's events in windows, waiting to be told what to emit. They come in time order. */
export class Windowed<T> {
  static {
    markUnfinished(this.prototype, 'window');
  }

  /** @internal */
  readonly lacks = 'apply() or flatApply()';
  readonly #rule: Rule;

  constructor(
    private readonly sides: Sides<'coGroup'>,
    windows: Windows,
  ) {
    this.#rule = windowRule('coGroup', windows, {});
  }

  /** Emits one result for each key and window. */
  apply<Out>(combine: (events: T[], context: WindowContext) => Out): Job<Out> {
    return this.#finish('apply', combine);
  }

  /** Emits any number of results for each key and window. */
  flatApply<Out>(combine: (events: T[], context: WindowContext) => Iterable<Out>): Job<Out> {
    return this.#finish('flatApply', combine);
  }

  #finish<Out>(
    method: Combine['method'],
    combine: (events: T[], context: WindowContext) => unknown,
  ): Job<Out> {
    checkSynchronous(`${method}()`, combine);
    const call: Combine['call'] = (events, _, context) => combine(events as T[], context as WindowContext);
    return finish(this.sides, this.#rule, { method, call });
  }
}
