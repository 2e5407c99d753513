// What a pipeline must give, worked out from whole lists with nested loops. It imports nothing of the product.
// A stream is a list of `{ key, time, value }`, and a table's changes also have `isDelete`.
import { functionsOf, sumOf } from './functions.js';

const textOf = (key) => (key === null || key === undefined ? null : String(key));
const rekeyed = (events, keyOf) => events.map((event) => ({ ...event, key: textOf(keyOf(event.value)) }));
const sameKey = (a, b) => a.key !== null && a.key === b.key;

/** An event with no key is in a group of its own. */
function byKey(events) {
  const groups = new Map();
  for (const event of events)
    groups.set(event.key ?? event, [...(groups.get(event.key ?? event) ?? []), event]);
  return [...groups.values()];
}

function windowsOf(events, { gap, size, slide, offset }) {
  const times = events.map(({ time }) => time).sort((a, b) => a - b);
  const windows = [];
  if (gap) {
    for (const time of times) {
      if (time <= windows.at(-1)?.end) windows.at(-1).end = time + gap;
      else windows.push({ start: time, end: time + gap });
    }
    return windows;
  }
  const first = Math.floor((times[0] - size) / slide - 1) * slide + offset;
  for (let start = first; start <= times.at(-1); start += slide) windows.push({ start, end: start + size });
  return windows;
}

/** Each key's events in each window that has any. */
function panesOf(lefts, rights, windows) {
  const sided = [
    ...lefts.map((event) => ({ ...event, isLeft: true })),
    ...rights.map((event) => ({ ...event })),
  ];
  return byKey(sided).flatMap((own) =>
    windowsOf(own, windows).flatMap((window) => {
      const inside = own.filter(({ time }) => window.start <= time && time < window.end);
      const [lefts, rights] = [inside.filter(({ isLeft }) => isLeft), inside.filter(({ isLeft }) => !isLeft)];
      return inside.length > 0 ? [{ key: own[0].key, time: window.end - 1, window, lefts, rights }] : [];
    }),
  );
}

/** SQL's joins, as `[left, right]` pairs. */
function pairsOf(type, lefts, rights, meet) {
  const partnersOf = (left) => rights.filter((right) => meet(left, right));
  const alone = (events) => events.map((left) => [left, undefined]);
  const unmatched = alone(lefts.filter((left) => partnersOf(left).length === 0));
  if (type === 'semi') return alone(lefts.filter((left) => partnersOf(left).length > 0));
  if (type === 'anti') return unmatched;
  const spare = rights.filter((right) => !lefts.some((left) => meet(left, right)));
  return [
    ...lefts.flatMap((left) => partnersOf(left).map((right) => [left, right])),
    ...(type === 'left' || type === 'full' ? unmatched : []),
    ...(type === 'right' || type === 'full' ? spare.map((right) => [undefined, right]) : []),
  ];
}

/** The newest of a key's changes up to `time`. Of two at one time, the later in the list stands. */
function rowAt(changes, left, time) {
  const own = changes.filter((change) => sameKey(left, change) && change.time <= time);
  const newest = own.reduce((best, change) => (best?.time > change.time ? best : change), undefined);
  return newest?.isDelete ? undefined : newest;
}

function resultsOf(step, left, right, context) {
  const { combine, flatCombine } = functionsOf(step);
  const values =
    step.type === 'semi' || step.type === 'anti'
      ? [left]
      : step.isFlat
        ? flatCombine(left, right, context)
        : [combine(left, right, context)];
  return values.map((value) => ({ key: context.key, time: context.time, value }));
}

function join(step, given, rights) {
  const { type, rule, hasOn, hasWhere } = step;
  const { keyOf, where } = functionsOf(step);
  const lefts = hasOn ? rekeyed(given, keyOf) : given;
  const joined = (lefts, rights, isInReach, contextOf) =>
    pairsOf(
      type,
      lefts,
      rights,
      (left, right) =>
        sameKey(left, right) && isInReach(left, right) && (!hasWhere || where(left.value, right.value)),
    ).flatMap(([left, right]) =>
      resultsOf(step, left?.value, right?.value, { key: (left ?? right).key, ...contextOf(left, right) }),
    );

  if (rule.kind === 'window') {
    return panesOf(lefts, rights, rule.windows).flatMap(({ lefts, rights, ...context }) => {
      const valuesOf = (events) => events.map(({ value }) => value);
      if (type === 'coGroup') return resultsOf(step, valuesOf(lefts), valuesOf(rights), context);
      return joined(
        lefts,
        rights,
        () => true,
        () => context,
      );
    });
  }
  if (rule.kind === 'between') {
    return joined(
      lefts,
      rights,
      (left, right) => left.time + rule.lower <= right.time && right.time <= left.time + rule.upper,
      (left, right) => ({ time: Math.max(left?.time ?? -Infinity, right?.time ?? -Infinity) }),
    );
  }
  const rowOf = new Map(
    lefts.map((left) => [left, rowAt(rights, left, rule.kind === 'asOf' ? left.time : Infinity)]),
  );
  return joined(
    lefts,
    rights,
    (left, right) => right === rowOf.get(left) && left.time - right.time <= (rule.tolerance ?? Infinity),
    (left) => ({ time: left.time }),
  );
}

/** Echoes some events at once, and `delay` after each gives the key's total up to then. */
function process(step, ...sides) {
  const { passes, convert } = functionsOf(step);
  const events = sides.flatMap((side, at) =>
    side.map((event) => (at === 0 ? event : { ...event, value: convert(event.value) })),
  );
  const totals = byKey(events).flatMap((own) =>
    [...new Set(own.map(({ time }) => time + step.delay))].map((time) => {
      const earlier = own.filter((event) => event.time <= time);
      return { key: own[0].key, time, value: convert({ n: sumOf(earlier.map(({ value }) => value)) }) };
    }),
  );
  return [...events.filter(({ value }) => passes(value)), ...totals];
}

function source(step, records) {
  const { keyOf, isDelete } = functionsOf(step);
  const counted = step.hasId ? [...new Map(records.map((record) => [record.n, record])).values()] : records;
  return counted.map((value) => ({
    key: step.keyedBy ? textOf(step.keyedBy === 'field' ? value.key : keyOf(value)) : null,
    time: value.t,
    value,
    isDelete: step.hasDeletes && isDelete(value),
  }));
}

/** One step's stream, given those of the steps before it and the records of each input. */
export function streamOf(step, streams, records) {
  const inputs = step.from.map((at) => streams[at]);
  const [events] = inputs;
  const { passes, convert, spread, keyOf } = functionsOf(step);
  switch (step.kind) {
    case 'source':
    case 'table':
      return source(step, records[step.input]);
    case 'filter':
      return events.filter(({ value }) => passes(value));
    case 'filterRows':
      return events.map((event) => ({ ...event, isDelete: event.isDelete || !passes(event.value) }));
    case 'map':
    case 'mapAsync':
      return events.map((event) => ({ ...event, value: convert(event.value) }));
    case 'flatMap':
      return events.flatMap((event) => spread(event.value).map((value) => ({ ...event, value })));
    case 'keyBy':
      return rekeyed(events, keyOf);
    case 'union':
      return inputs.flat();
    case 'window':
      return panesOf(events, [], step.windows).flatMap(({ lefts, key, time, window }) =>
        resultsOf(
          step,
          lefts.map(({ value }) => value),
          undefined,
          { key, time, window },
        ),
      );
    case 'process':
      return process(step, ...inputs);
    case 'join':
      return join(step, ...inputs);
  }
}

/** Results in a form that compares whatever their order. */
export const linesOf = (results) => results.map(({ key, time, value }) => `${key} ${time} ${value.n}`).sort();
