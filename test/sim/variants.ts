// The jobs that seeds run, with user code that misbehaves on the events that say so.
import { SECOND } from '../../src/job/duration.js';
import { jobOf, pairOf, sources } from '../support/jobs.js';

const JOIN_TYPES = ['inner', 'left', 'right', 'full'];

/** Every join kind, type and layout. Seeds take them in turn. */
export const VARIANTS = [
  ...['tumbling', 'sliding', 'session'].flatMap((kind) => [
    ...[...JOIN_TYPES, 'coGroup'].map((type) => ({ kind, type })),
    { kind, type: 'inner', allowedLateness: 10 * SECOND },
  ]),
  ...['packed', 'keyed'].flatMap((layout) => JOIN_TYPES.map((type) => ({ kind: 'interval', type, layout }))),
  ...['inner', 'left'].flatMap((type) => [
    { kind: 'asOf', type },
    { kind: 'latest', type, unmatched: 'unmatched' },
    { kind: 'latest', type, unmatched: 'unmatched', wait: 8 * SECOND },
  ]),
  { kind: 'process' },
  { kind: 'process', holdsFor: 'processing' },
  { kind: 'process', hasRules: true },
  { kind: 'asOf', type: 'left', tolerance: 20 * SECOND, expireRows: true },
];

export function specOf(variant, { pick, int }) {
  const lower = int(-12, 6) * SECOND;
  const size = pick(4, 10, 30) * SECOND;
  const slide = variant.kind === 'sliding' ? pick(3, 5, 15) * SECOND : size;
  return {
    size,
    slide,
    offset: pick(0, -700),
    gap: pick(2, 6, 40) * SECOND,
    lower,
    upper: lower + int(0, 15) * SECOND,
    ...variant,
  };
}

/** How far a `time` that is not deterministic strays. No window's edge falls inside such a span. */
export const JITTER = 100;

export class UserCode {
  /** Once it is, only records that hang the decoder still fail. */
  isFixed = false;
  /** The one match on which `apply` hangs. */
  #hangsOn;

  constructor(private readonly scenario) {}

  /** The job, for an engine's API. */
  job = (api) => {
    const { spec } = this.scenario;
    if (spec.kind === 'process') return this.#process(api);
    return jobOf({ ...spec, apply: this.#apply }, this.#sourceOptions(), api);
  };

  /** A second job, which passes on each of the first's results. */
  downstream = (api) => {
    const results = this.job(api).asSource('results', { key: () => 'all' });
    const others = api.source('others', { key: () => 'all', idleAfter: '10s', maxOutOfOrder: 0 });
    if (['latest', 'process'].includes(this.scenario.spec.kind))
      return results.connect(others).process({ onLeft: (value, ctx) => ctx.emit(value) });
    return results
      .coGroup(others)
      .window(api.tumbling('2s'))
      .flatApply((values) => values);
  };

  #sourceOptions() {
    const { world, timeOptions, hasIds, hasJitter, misbehaves } = this.scenario;
    const validate = (value) => (value.fails === 'hangInDecoder' ? world.hang() : { value });
    return {
      ...timeOptions,
      ...(hasIds && { id: ({ name }) => name }),
      ...(hasJitter && { time: ({ t }) => t - (t % JITTER) + world.random.int(0, JITTER - 1) }),
      ...(misbehaves === 'hangInDecoder' && {
        schema: { '~standard': { version: 1, vendor: 'seeds', validate } },
      }),
    };
  }

  #fail(how) {
    const { world } = this.scenario;
    if (this.isFixed) return;
    if (how === 'hang') world.hang();
    if (how !== 'throw') return;
    world.note('throw');
    throw new Error('poison');
  }

  /** What follows a `|` differs from call to call. */
  #apply = (left, right, { time }) => {
    const { world, isDeterministic } = this.scenario;
    const pair = pairOf(left, right);
    const how = [left, right].flat().find((event) => event?.fails)?.fails;
    if (how !== 'hang' || (this.#hangsOn ??= `${pair} ${time}`) === `${pair} ${time}`) this.#fail(how);
    return isDeterministic ? pair : `${pair}|${world.random.int(0, 999)}`;
  };

  /** Counts each key's events, and holds each one's name until a timer. Some events fail half-way. */
  #process(api) {
    const { world, spec, isDeterministic } = this.scenario;
    const isEventTime = spec.holdsFor !== 'processing';
    const onEvent = (event, ctx) => {
      const count = (ctx.value('count').get() ?? 0) + 1;
      ctx.value('count').set(count);
      const periods = isDeterministic ? 1 : world.random.int(1, 3);
      const due = (Math.ceil((isEventTime ? ctx.time : ctx.now) / 4000) + periods) * 4000;
      ctx.map('held').set(event.name, { due, bulk: event.bulk });
      ctx.timers[isEventTime ? 'setEventTime' : 'setProcessingTime'](due);
      ctx.emit({
        counted: event.name,
        count,
        rule: spec.hasRules ? ctx.broadcast.get('rule')?.name : undefined,
      });
      this.#fail(event.fails);
    };
    const onTimer = ({ time }, ctx) => {
      for (const [name, { due }] of ctx.map('held').entries()) {
        if (due !== time) continue;
        ctx.emit({ released: name });
        ctx.map('held').delete(name);
      }
    };
    const [left, right] = sources(this.#sourceOptions(), api);
    const rules = api.source('rules', { key: ({ key }) => key, time: ({ t }) => t });
    const connected = spec.hasRules ? left.connect(right).withBroadcast(rules) : left.connect(right);
    return connected.process({ onLeft: onEvent, onRight: onEvent, onTimer });
  }
}
