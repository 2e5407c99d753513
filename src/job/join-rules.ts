// The rules that say which events of a join meet, with their options.
import { show } from '../support/show.js';
import { type Duration, MINUTE, parseDuration } from './duration.js';
import { checkChoice, checkOptions, checkSideOutputName } from './options.js';
import type { AsOfPlan, IntervalPlan, JoinPlan, JoinType, LatestPlan, Layout, WindowPlan } from './plan.js';
import type { Windows } from './windows.js';

type RuleOf<Plan extends JoinPlan> = Omit<Plan, 'inputs' | 'hasKey' | 'where' | 'combine'>;
export type Rule = RuleOf<WindowPlan> | RuleOf<IntervalPlan> | RuleOf<LatestPlan> | RuleOf<AsOfPlan>;

/** Up to this reach, an interval join's state fits a function's memory at ordinary rates. */
const LONGEST_PACKED_REACH = 10 * MINUTE;

export interface WindowOptions {
  /** Inner joins only: a fired window takes events for this much longer, and emits just the new pairs. */
  allowedLateness?: Duration;
}

export interface IntervalOptions {
  lowerExclusive?: boolean;
  upperExclusive?: boolean;
  /**
   * How state that leaves memory is freed: `'keyed'` by TTL, which costs less, or `'packed'` by the watermark,
   * which outlasts any stall. Default: `'packed'` if neither bound passes ten minutes.
   */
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

export function windowRule(type: WindowPlan['type'], windows: Windows, options: WindowOptions): Rule {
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

export function intervalRule(
  type: JoinType,
  lower: Duration,
  upper: Duration,
  options: IntervalOptions,
): Rule {
  checkOptions('between()', options, {
    lowerExclusive: 'boolean',
    upperExclusive: 'boolean',
    layout: 'string',
  });
  checkChoice('between(): layout', options.layout, ['packed', 'keyed']);
  const from = parseDuration('between(): lower', lower);
  const to = parseDuration('between(): upper', upper);
  if (from > to) throw new RangeError(`between(): lower ${show(lower)} is above upper ${show(upper)}`);
  return {
    kind: 'interval',
    type,
    lower: options.lowerExclusive ? from + 1 : from,
    upper: options.upperExclusive ? to - 1 : to,
    layout: options.layout ?? (Math.max(-from, to) <= LONGEST_PACKED_REACH ? 'packed' : 'keyed'),
  };
}

function lookup(where: string, type: JoinType, { unmatched }: { unmatched?: string }) {
  if (type === 'right' || type === 'full') {
    throw new TypeError(`${where} follows join(), leftJoin(), semiJoin() or antiJoin(), not ${type}Join()`);
  }
  if (unmatched !== undefined) checkSideOutputName(`${where}: unmatched`, unmatched);
  return { type, unmatched };
}

export function latestRule(type: JoinType, options: LatestOptions): Rule {
  checkOptions('latest()', options, { wait: 'any', unmatched: 'string' });
  const wait = parseDuration('latest(): wait', options.wait ?? 0, 0);
  return { kind: 'latest', wait, ...lookup('latest()', type, options) };
}

export function asOfRule(type: JoinType, options: AsOfOptions): Rule {
  checkOptions('asOf()', options, { tolerance: 'any', expireRows: 'boolean', unmatched: 'string' });
  const { tolerance, expireRows = false } = options;
  if (expireRows && tolerance === undefined) {
    throw new TypeError('asOf(): expireRows: true needs a tolerance, which says when a row is too old');
  }
  return {
    kind: 'asOf',
    tolerance: tolerance === undefined ? Infinity : parseDuration('asOf(): tolerance', tolerance, 0),
    expireRows,
    ...lookup('asOf()', type, options),
  };
}
