// The steps between two sources and a finished job.
import { type Duration, MINUTE, parseDuration } from './duration.js';
import { Job } from './job.js';
import { checkChoice, checkFunction, checkOptions, checkSideOutputName } from './options.js';
import { show } from '../support/show.js';
import type { JobPlan, JoinContext, JoinPlan, JoinType, Layout, WindowContext, WindowPlan } from './plan.js';
import type { ProcessHandlers } from './process.js';
import { planOfSource, type Source } from './source.js';
import type { Windows } from './windows.js';

type Sources = Pick<JobPlan, 'left' | 'right' | 'broadcast'>;

/** Up to this reach, an interval join's state fits a function's memory at ordinary rates. */
const LONGEST_PACKED_REACH = 10 * MINUTE;

export interface WindowOptions {
  /** Inner joins only: a fired window takes events for this much longer, and emits just the new pairs. */
  allowedLateness?: Duration;
}

export interface IntervalOptions {
  lowerExclusive?: boolean;
  upperExclusive?: boolean;
  /** How state is stored. Default: `'packed'` if neither bound passes ten minutes, else `'keyed'`. */
  layout?: Layout;
}

export interface LatestOptions {
  /** How long an event with no row is held for one to arrive. */
  wait?: Duration;
  /** A side output for the events that found no row. */
  unmatched?: string;
}

export interface AsOfOptions {
  /** A row more than this much older than the event does not match. */
  tolerance?: Duration;
  /** Lets TTL remove rows once they are older than `tolerance`. */
  expireRows?: boolean;
  /** A side output for the events that found no row. */
  unmatched?: string;
}

/** Matched events, waiting to be told what to emit. */
export class Matches<L, R, Context> {
  readonly #plan: JobPlan;

  constructor(sources: Sources, operation: JoinPlan) {
    this.#plan = { ...sources, operation };
  }

  /** Emits one result for each match. */
  apply<T>(combine: (left: L, right: R, context: Context) => T): Job<T> {
    checkFunction('apply(): the argument', combine);
    return this.flatApply((left, right, context) => [combine(left, right, context)]);
  }

  /** Emits any number of results for each match. */
  flatApply<T>(combine: (left: L, right: R, context: Context) => Iterable<T>): Job<T> {
    checkFunction('flatApply(): the argument', combine);
    return new Job({ ...this.#plan, combine: combine as JobPlan['combine'] });
  }
}

function planWindow(type: WindowPlan['type'], windows: Windows, options: WindowOptions): WindowPlan {
  if (windows?.kind !== 'fixed' && windows?.kind !== 'session') {
    throw new TypeError(`window() takes tumbling(), sliding() or session(), got ${show(windows)}`);
  }
  checkOptions('window()', options, { allowedLateness: 'any' });
  const allowedLateness = parseDuration('window(): allowedLateness', options.allowedLateness ?? 0, 0);
  if (allowedLateness > 0 && type !== 'inner') {
    throw new TypeError(
      `window(): allowedLateness ${show(options.allowedLateness)} needs an inner join(), ` +
        'since a padded or grouped result cannot be taken back. Raise maxOutOfOrder instead',
    );
  }
  return { kind: 'window', type, windows, allowedLateness };
}

export class Join<L, R> {
  constructor(
    protected readonly sources: Sources,
    protected readonly type: JoinType,
  ) {}

  /** Pairs events that share a key and a window. */
  window(windows: Windows, options: WindowOptions = {}): Matches<L, R, WindowContext> {
    return new Matches(this.sources, planWindow(this.type, windows, options));
  }

  /** Pairs events where `left.time + lower <= right.time <= left.time + upper`. */
  between(lower: Duration, upper: Duration, options: IntervalOptions = {}): Matches<L, R, JoinContext> {
    checkOptions('between()', options, {
      lowerExclusive: 'boolean',
      upperExclusive: 'boolean',
      layout: 'string',
    });
    checkChoice('between(): layout', options.layout, ['packed', 'keyed']);
    const from = parseDuration('between(): lower', lower);
    const to = parseDuration('between(): upper', upper);
    if (from > to) throw new RangeError(`between(): lower ${show(lower)} is above upper ${show(upper)}`);
    return new Matches(this.sources, {
      kind: 'interval',
      type: this.type,
      lower: options.lowerExclusive ? from + 1 : from,
      upper: options.upperExclusive ? to - 1 : to,
      layout: options.layout ?? (Math.max(-from, to) <= LONGEST_PACKED_REACH ? 'packed' : 'keyed'),
    });
  }
}

/** A join whose right side may also be read as a table of rows. */
export class TableJoin<L, R> extends Join<L, R> {
  /** Pairs each event, at once, with its key's newest row. */
  latest(options: LatestOptions = {}): Matches<L, R, JoinContext> {
    checkOptions('latest()', options, { wait: 'any', unmatched: 'string' });
    const wait = parseDuration('latest(): wait', options.wait ?? 0, 0);
    return new Matches(this.sources, { kind: 'latest', wait, ...this.#lookup('latest()', options) });
  }

  /** Pairs each event with the row as it stood at the event's time. */
  asOf(options: AsOfOptions = {}): Matches<L, R, JoinContext> {
    checkOptions('asOf()', options, { tolerance: 'any', expireRows: 'boolean', unmatched: 'string' });
    const { tolerance, expireRows = false } = options;
    if (expireRows && tolerance === undefined) {
      throw new TypeError('asOf(): expireRows: true needs a tolerance, which says when a row is too old');
    }
    return new Matches(this.sources, {
      kind: 'asOf',
      tolerance: tolerance === undefined ? Infinity : parseDuration('asOf(): tolerance', tolerance, 0),
      expireRows,
      ...this.#lookup('asOf()', options),
    });
  }

  #lookup(where: string, { unmatched }: { unmatched?: string }) {
    const { type } = this;
    if (type !== 'inner' && type !== 'left') {
      throw new TypeError(`${where} follows join() or leftJoin(), not ${type}Join()`);
    }
    if (unmatched !== undefined) checkSideOutputName(`${where}: unmatched`, unmatched);
    return { type, unmatched };
  }
}

export class CoGroup<L, R> {
  constructor(private readonly sources: Sources) {}

  /** Each side's events come in time order. One side may be empty. */
  window(windows: Windows, options: Record<string, never> = {}): Matches<L[], R[], WindowContext> {
    return new Matches(this.sources, planWindow('coGroup', windows, options));
  }
}

export class Connected<L, R, Rule = never> {
  constructor(private readonly sources: Sources) {}

  /** Adds a small stream of rules, which every key's handler reads as `ctx.broadcast`. */
  withBroadcast<B>(rules: Source<B>): Connected<L, R, B> {
    const broadcast = planOfSource('withBroadcast()', rules);
    if (Object.values(this.sources).some(({ name }) => name === broadcast.name) || this.sources.broadcast) {
      throw new TypeError(
        `withBroadcast(): a job has one broadcast, on an input of its own, got '${broadcast.name}'`,
      );
    }
    return new Connected({ ...this.sources, broadcast });
  }

  process<T = unknown>(handlers: ProcessHandlers<L, R, T, Rule>): Job<T> {
    checkOptions('process()', handlers, { onLeft: 'function', onRight: 'function', onTimer: 'function' });
    if (!handlers.onLeft && !handlers.onRight) {
      throw new TypeError(`process() needs onLeft or onRight, got ${show(handlers)}`);
    }
    const untyped = handlers as ProcessHandlers<unknown, unknown, unknown, unknown>;
    return new Job({ ...this.sources, operation: { kind: 'process', handlers: untyped } });
  }
}
