// Writes a random pipeline with the public API.
import { session, sliding, source, table, tumbling } from 'kinesis-join';
import { functionsOf, sumOf } from './functions.js';

const METHODS = {
  inner: 'join',
  left: 'leftJoin',
  right: 'rightJoin',
  full: 'fullJoin',
  semi: 'semiJoin',
  anti: 'antiJoin',
  coGroup: 'coGroup',
};

function windowsOf({ gap, size, slide, offset }) {
  if (gap) return session(gap);
  return size === slide ? tumbling(size, { offset }) : sliding(size, slide, { offset });
}

function join(step, left, right) {
  const { type, rule, hasOn, hasWhere, isFlat } = step;
  const { keyOf, where, combine, flatCombine } = functionsOf(step);
  const joined = left[METHODS[type]](right, { ...(hasOn && { on: keyOf }), ...(hasWhere && { where }) });
  const { windows, lower, upper, layout, wait, tolerance } = rule;
  const matches = {
    window: () => joined.window(windowsOf(windows)),
    between: () => joined.between(lower, upper, { layout }),
    latest: () => joined.latest({ wait }),
    asOf: () => joined.asOf({ tolerance }),
  }[rule.kind]();
  if (type === 'semi' || type === 'anti') return matches;
  return isFlat ? matches.flatApply(flatCombine) : matches.apply(combine);
}

function process(step, left, right) {
  const { passes, convert } = functionsOf(step);
  const onEvent = (value, ctx) => {
    ctx.list('seen').add({ n: value.n, time: ctx.time });
    ctx.timers.setEventTime(ctx.time + step.delay);
    if (passes(value)) ctx.emit(value);
  };
  const onTimer = ({ time }, ctx) =>
    ctx.emit(convert({ n: sumOf([...ctx.list('seen')].filter((seen) => seen.time <= time)) }));
  if (!right) return left.process({ onEvent, onTimer });
  const onRight = (value, ctx) => onEvent(convert(value), ctx);
  return left.connect(right).process({ onLeft: onEvent, onRight, onTimer });
}

function streamOf(step, [first, ...others], sourceOptions) {
  const { passes, convert, spread, keyOf, isDelete, combine, flatCombine } = functionsOf(step);
  switch (step.kind) {
    case 'source':
    case 'table':
      return { source, table }[step.kind](step.input, {
        key: { field: ({ key }) => key, hash: keyOf }[step.keyedBy],
        time: ({ t }) => t,
        id: step.hasId ? ({ n }) => n : undefined,
        deleted: step.hasDeletes ? isDelete : undefined,
        ...sourceOptions,
      });
    case 'filter':
    case 'filterRows':
      return first.filter(passes);
    case 'map':
      return first.map(convert);
    case 'mapAsync':
      return first.mapAsync(async (value) => convert(value), { concurrency: step.concurrency });
    case 'flatMap':
      return first.flatMap(spread);
    case 'keyBy':
      return first.keyBy(keyOf);
    case 'union':
      return first.union(...others);
    case 'window': {
      const windowed = first.window(windowsOf(step.windows));
      return step.isFlat
        ? windowed.flatApply((values, ctx) => flatCombine(values, undefined, ctx))
        : windowed.apply((values, ctx) => combine(values, undefined, ctx));
    }
    case 'process':
      return process(step, first, ...others);
    case 'join':
      return join(step, first, ...others);
  }
}

/** The last step is the job. */
export function jobOf(steps, sourceOptions = {}) {
  const streams = [];
  for (const step of steps) {
    const inputs = step.from.map((at) => streams[at]);
    streams.push(streamOf(step, inputs, sourceOptions));
  }
  return streams.at(-1);
}
