// Jobs from plain descriptions, over events of the form { name, key, t }.
// `api` is the package to build them with, since the simulator also runs the released one.
import * as current from 'kinesis-join';

const METHODS = { inner: 'join', left: 'leftJoin', right: 'rightJoin', full: 'fullJoin', coGroup: 'coGroup' };

export function sources(options = {}, { source } = current) {
  const common = { key: (event) => event.key, time: (event) => event.t, ...options };
  return [source('left', common), source('right', { ...common, deleted: (event) => !!event.deleted })];
}

function windowsOf({ kind, size, slide, offset, gap }, { session, sliding, tumbling }) {
  if (kind === 'session') return session(gap);
  return kind === 'tumbling' ? tumbling(size, { offset }) : sliding(size, slide, { offset });
}

function matchesOf(join, spec, api) {
  const {
    kind,
    lower,
    upper,
    lowerExclusive,
    upperExclusive,
    layout,
    tolerance,
    wait,
    unmatched,
    allowedLateness,
  } = spec;
  if (kind === 'interval') return join.between(lower, upper, { lowerExclusive, upperExclusive, layout });
  if (kind === 'asOf') return join.asOf({ tolerance, unmatched, expireRows: spec.expireRows });
  if (kind === 'latest') return join.latest({ wait, unmatched });
  return join.window(windowsOf(spec, api), { allowedLateness });
}

const nameOf = (side) => (Array.isArray(side) ? side.map(nameOf).sort().join('+') : (side?.name ?? '-'));

export const pairOf = (left, right) => `${nameOf(left)} ${nameOf(right)}`;

/** Each result's value is "LEFT RIGHT", with "-" for a missing side, unless the description has an `apply`. */
export function jobOf(spec, sourceOptions = {}, api = current) {
  const [left, right] = sources(sourceOptions, api);
  return matchesOf(left[METHODS[spec.type ?? 'inner']](right), spec, api).apply(spec.apply ?? pairOf);
}

/** Results as sorted "LEFT RIGHT @TIME" lines. */
export const linesOf = (results) => results.map(({ value, time }) => `${value} @${time}`).sort();

/** Events at the given times, named by side and time. */
export const eventsAt = (prefix, times, key = 'k') => times.map((t) => ({ name: `${prefix}${t}`, key, t }));
