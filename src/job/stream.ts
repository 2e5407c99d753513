// Streams, and the steps that lead from one to the next.
import { Connected } from './connected.js';
import { type Duration, parseDuration } from './duration.js';
import { needKey, planOfStream, planOfTable } from './graph.js';
import {
  CoGroup,
  FilteringJoin,
  type Join,
  type JoinOptions,
  type OfTable,
  type Sides,
  LookupJoin,
  Windowed,
} from './joins.js';
import type { Key } from './key.js';
import { checkFunction, checkOptions, checkSynchronous, checkWholeNumber } from './options.js';
import type { AsyncContext, FunctionPlan, JoinType, SourcePlan, StepPlan } from './plan.js';
import type { StreamHandlers } from './process.js';
import { planSource, type SourceOptions } from './source-options.js';
import type { Table } from './table.js';
import { refuseOtherMethods } from './unfinished.js';
import type { Windows } from './windows.js';

export interface AsyncOptions {
  /** The most calls that one function instance has under way. Default: 16. */
  concurrency?: number;
  /** For each try, up to 30 s. Default: `'5s'`. */
  timeout?: Duration;
}

const LONGEST_TIMEOUT = 30_000;

/** Events with a time and, usually, a key: a source, or what has been made of one. */
export class Stream<T> {
  /** Never set. It carries the events' type. */
  declare readonly resultType?: T;

  constructor(/** @internal */ readonly plan: StepPlan) {}

  /** Keeps the events that pass the test. */
  filter<Kept extends T>(test: (event: T) => event is Kept): Job<Kept>;
  filter(test: (event: T) => unknown): Job<T>;
  filter(test: (event: T) => unknown): Job<T> {
    return new Job(this.#step('filter', test));
  }

  map<U>(convert: (event: T) => U): Job<U> {
    return new Job(this.#step('map', convert));
  }

  /** Makes any number of events of each, with its key and time. */
  flatMap<U>(convert: (event: T) => Iterable<U>): Job<U> {
    return new Job(this.#step('flatMap', convert));
  }

  /** For calling a service. `call` runs at least once for each event, and is tried again if it fails. */
  mapAsync<U>(call: (event: T, context: AsyncContext) => PromiseLike<U>, options: AsyncOptions = {}): Job<U> {
    checkFunction('mapAsync(): the argument', call);
    checkOptions('mapAsync()', options, { concurrency: 'any', timeout: 'any' });
    const { concurrency = 16, timeout = '5s' } = options;
    checkWholeNumber('mapAsync(): concurrency', concurrency, 1000);
    return new Job({
      kind: 'mapAsync',
      inputs: [this.plan],
      hasKey: this.plan.hasKey,
      call: call as (event: unknown) => unknown,
      concurrency,
      timeout: parseDuration('mapAsync(): timeout', timeout, 1, LONGEST_TIMEOUT),
    });
  }

  keyBy(key: (event: T) => Key): Job<T> {
    return new Job(this.#step('keyBy', key));
  }

  /** This stream's events and the others', each with its own key and time. */
  union<Others extends Stream<unknown>[]>(...others: Others): Job<T | EventOf<Others[number]>> {
    const inputs = [this.plan, ...others.map((other) => planOfStream('union()', other))];
    return new Job({ kind: 'union', inputs, hasKey: inputs.every(({ hasKey }) => hasKey) });
  }

  join<R>(right: Stream<R>, options?: JoinOptions<T, R>): LookupJoin<T, R>;
  join<R>(right: Table<R>, options?: JoinOptions<T, R>): OfTable<LookupJoin<T, R>>;
  join<R>(right: Stream<R> | Table<R>, options?: JoinOptions<T, R>): LookupJoin<T, R> {
    return new LookupJoin(this.#sides('join()', 'inner', right, options));
  }

  leftJoin<R>(right: Stream<R>, options?: JoinOptions<T, R>): LookupJoin<T, R | undefined>;
  leftJoin<R>(right: Table<R>, options?: JoinOptions<T, R>): OfTable<LookupJoin<T, R | undefined>>;
  leftJoin<R>(right: Stream<R> | Table<R>, options?: JoinOptions<T, R>): LookupJoin<T, R | undefined> {
    return new LookupJoin(this.#sides('leftJoin()', 'left', right, options));
  }

  rightJoin<R>(right: Stream<R>, options?: JoinOptions<T, R>): Join<T | undefined, R> {
    return new LookupJoin(this.#sides('rightJoin()', 'right', right, options));
  }

  fullJoin<R>(right: Stream<R>, options?: JoinOptions<T, R>): Join<T | undefined, R | undefined> {
    return new LookupJoin(this.#sides('fullJoin()', 'full', right, options));
  }

  /** This stream's events that have a partner, each once. */
  semiJoin<R>(right: Stream<R>, options?: JoinOptions<T, R>): FilteringJoin<T>;
  semiJoin<R>(right: Table<R>, options?: JoinOptions<T, R>): OfTable<FilteringJoin<T>>;
  semiJoin<R>(right: Stream<R> | Table<R>, options?: JoinOptions<T, R>): FilteringJoin<T> {
    return new FilteringJoin(this.#sides('semiJoin()', 'semi', right, options));
  }

  /** This stream's events that have no partner. */
  antiJoin<R>(right: Stream<R>, options?: JoinOptions<T, R>): FilteringJoin<T>;
  antiJoin<R>(right: Table<R>, options?: JoinOptions<T, R>): OfTable<FilteringJoin<T>>;
  antiJoin<R>(right: Stream<R> | Table<R>, options?: JoinOptions<T, R>): FilteringJoin<T> {
    return new FilteringJoin(this.#sides('antiJoin()', 'anti', right, options));
  }

  /** All of a key's events in a window, from both sides, in one call. */
  coGroup<R>(right: Stream<R>, options: Pick<JoinOptions<T, R>, 'on'> = {}): CoGroup<T, R> {
    checkOptions('coGroup()', options, { on: 'function' });
    return new CoGroup(this.#sides('coGroup()', 'coGroup', right, options));
  }

  /** All of a key's events in a window, in one call. */
  window(windows: Windows): Windowed<T> {
    return new Windowed({ type: 'coGroup', inputs: [needKey('window()', this.plan)], jobOf }, windows);
  }

  /** Your own logic, with keyed state and timers. */
  process<Out = unknown>(handlers: StreamHandlers<T, Out>): Job<Out> {
    checkOptions('process()', handlers, { onEvent: 'function', onTimer: 'function' });
    checkFunction('process(): onEvent', handlers.onEvent);
    return new Connected<T, never>([needKey('process()', this.plan)], jobOf).process(handlers);
  }

  /** Your own logic over two streams that share keyed state and timers. */
  connect<R>(right: Stream<R>): Connected<T, R> {
    return new Connected(this.#sides('connect()', 'inner', right).inputs, jobOf);
  }

  /** Your own logic over this stream alone, with a small stream of rules that every key can read. */
  withBroadcast<Rule>(rules: Source<Rule>): Connected<T, never, Rule> {
    return new Connected<T, never>([needKey('withBroadcast()', this.plan)], jobOf).withBroadcast(rules);
  }

  #step(kind: FunctionPlan['kind'], call: (event: T) => unknown): FunctionPlan {
    checkSynchronous(`${kind}()`, call);
    const hasKey = kind === 'keyBy' || this.plan.hasKey;
    return { kind, inputs: [this.plan], hasKey, call: call as FunctionPlan['call'] };
  }

  #sides<R, Type extends JoinType | 'coGroup'>(
    method: string,
    type: Type,
    right: Stream<R> | Table<R>,
    options: JoinOptions<T, R> = {},
  ): Sides<Type> {
    const looksUp = type !== 'right' && type !== 'full' && type !== 'coGroup' && method !== 'connect()';
    const rows = looksUp ? planOfTable(right) : undefined;
    const partners = rows ?? planOfStream(method, right);
    checkOptions(method, options, { on: 'function', where: 'function' });
    const { on, where } = options;
    if (on) checkSynchronous(`${method}: on`, on);
    if (where) checkSynchronous(`${method}: where`, where);
    const inputs = [on ? this.#step('keyBy', on) : this.plan, partners].map((side) => needKey(method, side));
    return { type, inputs, where: where as Sides<Type>['where'], hasTable: rows !== undefined, jobOf };
  }
}

type EventOf<S> = S extends Stream<infer T> ? T : never;

/** An input stream, and the first step of a job. */
export class Source<T> extends Stream<T> {
  /** @internal */
  declare readonly plan: SourcePlan;
}

/** A stream that has been through a step, and so can be a job file's default export. */
export class Job<T = unknown> extends Stream<T> {
  static {
    refuseOtherMethods(
      this.prototype,
      (_, method) =>
        `${method}() follows a rule or a window that gives matches. This gives events, so use map() or flatMap()`,
    );
  }

  /** This job's results as another job's input, keeping their times and dropping repeats. */
  asSource<Value = T>(
    this: Job<Value>,
    name: string,
    options: Pick<SourceOptions<Value>, 'key' | 'deleted' | 'schema'>,
  ): Source<Value> {
    checkOptions('asSource()', options, { key: 'function', deleted: 'function', schema: 'any' });
    return new Source(planSource(name, options, this.plan));
  }
}

function jobOf<T>(plan: StepPlan): Job<T> {
  return new Job(plan);
}

/** Declares an input. `name` is how the CLI and the construct refer to it. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- without a type or a schema, any field may be read
export function source<T = any>(name: string, options: SourceOptions<T>): Source<T> {
  return new Source(planSource(name, options));
}
