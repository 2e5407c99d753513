// One seed's story: a job, its faults, and traffic with bursts, silences, stalls and resharding.
import { DAY, HOUR, MINUTE, SECOND } from '../../src/job/duration.js';
import { jobOf, sources } from '../support/jobs.js';
import { World } from './world.js';

const MAX_OUT_OF_ORDER = 3 * SECOND;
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
  { kind: 'asOf', type: 'left', tolerance: 20 * SECOND, expireRows: true },
];

/** The highest probability of each fault. A seed turns on some of them, at some strength. */
const FAULTS = {
  crash: 0.015,
  timeout: 0.015,
  lostReply: 0.03,
  throttle: 0.03,
  unprocessed: 0.3,
  shortPage: 0.3,
  partialPut: 0.4,
  indexLag: 0.3,
  redelivery: 0.2,
  recut: 0.6,
  slowRetry: 0.15,
  missedRun: 0.3,
  repeatedRun: 0.3,
  coldStart: 0.4,
  skew: 0.7,
};
/** Nothing has failed in these, so they must cause no repeats. */
const HARMLESS = [
  'unprocessed',
  'shortPage',
  'partialPut',
  'recut',
  'missedRun',
  'repeatedRun',
  'coldStart',
  'indexLag',
];

/** Counts each key's events, and holds each one's name until a timer. Some events throw half-way. */
function processJob({ holdsFor = 'event' }, options) {
  const [left, right] = sources(options);
  const onEvent = (event, ctx) => {
    const count = (ctx.value('count').get() ?? 0) + 1;
    ctx.value('count').set(count);
    const due = Math.ceil((holdsFor === 'event' ? ctx.time : ctx.now) / 4000) * 4000 + 4000;
    ctx.map('held').set(event.name, { due, bulk: event.bulk });
    ctx.timers[holdsFor === 'event' ? 'setEventTime' : 'setProcessingTime'](due);
    ctx.emit({ counted: event.name, count });
    if (event.poison) throw new Error('poison');
  };
  const onTimer = ({ time }, ctx) => {
    for (const [name] of ctx
      .map('held')
      .entries()
      .filter(([, { due }]) => due === time)) {
      ctx.emit({ released: name });
      ctx.map('held').delete(name);
    }
  };
  return left.connect(right).process({ onLeft: onEvent, onRight: onEvent, onTimer });
}

function specOf(variant, { pick, int }) {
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

export class Scenario {
  /** In the order put, each with `side`, `record` and `putAt`. */
  events = [];
  garbage = 0;

  constructor(readonly seed) {
    const world = (this.world = new World(seed));
    const { pick, chance, int, next } = world.random;
    this.spec = specOf(VARIANTS[seed % VARIANTS.length], world.random);
    this.isFaultless = chance(0.2);
    for (const [fault, most] of Object.entries(FAULTS)) {
      if ((!this.isFaultless || HARMLESS.includes(fault)) && chance(0.65))
        world.faults[fault] = most * (0.2 + 0.8 * next());
    }
    world.latency = pick(5, 30, 200);
    world.ttlDelay = pick(
      () => 0,
      () => 3 * DAY,
      () => int(0, 2 * DAY),
    );
    this.hasIds = chance(0.25);
    this.isBulky = chance(0.12);
    this.spreadsKeys = chance(0.5);
    const options = {
      maxOutOfOrder: MAX_OUT_OF_ORDER,
      idleAfter: '10s',
      id: this.hasIds ? ({ name }) => name : undefined,
    };
    this.job = world.deploy(
      this.spec.kind === 'process' ? processJob(this.spec, options) : jobOf(this.spec, options),
      {
        shards: int(1, 3),
        groups: pick(1, 1, 1, 2, 2, 5),
        toTable: chance(0.1),
        cacheBytes: pick(300e6, 300e6, this.isBulky ? 600_000 : 6000),
        workPerCheck: pick(0, 0, 0, 2500),
      },
    );
  }

  async play() {
    const { world, job } = this;
    const { int, pick } = world.random;
    for (let bursts = int(1, 3); bursts > 0; bursts--) {
      const interlude = pick('none', 'none', 'silence', 'silence', 'stall');
      if (interlude === 'stall') job.pause(pick('left', 'right', 'left/shardId-000000000000'));
      await this.#burst();
      // Keyed state that expires by event time is promised only a warning past the TTL margin.
      const outlivesStalls = !(this.spec.layout === 'keyed' || this.spec.expireRows);
      if (interlude === 'stall')
        await this.#pass(pick(MINUTE, 8 * MINUTE, 3 * HOUR, outlivesStalls ? 9 * DAY : DAY));
      if (interlude === 'silence') await this.#pass(pick(15 * SECOND, 50 * SECOND, 8 * MINUTE, 6 * DAY));
      if (interlude === 'stall' && world.random.chance(0.5)) await this.#burst();
      job.resume();
    }
    world.faults = {};
    await this.#pass(6 * MINUTE);
    // Events stamped in the future fire when the clock gets there.
    if (this.events.some(({ isFuture }) => isFuture)) await this.#pass(4 * HOUR);
    await world.run(3 * MINUTE);
  }

  /** In a long stretch only a few scheduled runs are simulated. They never fail, as one in thousands would not. */
  async #pass(duration) {
    const { world, job } = this;
    await world.run(Math.min(duration, 3 * MINUTE));
    if (duration <= 3 * MINUTE) return;
    const { faults } = world;
    if (duration > HOUR) world.faults = {};
    job.scheduleEvery(Math.min(duration / 3, DAY / 2));
    job.wakesDelivered = false;
    await world.run(duration - 3 * MINUTE);
    job.wakesDelivered = true;
    job.scheduleEvery(MINUTE);
    world.faults = faults;
  }

  async #burst() {
    const { random } = this.world;
    const pace = random.pick(100, 800, 4000);
    for (let count = random.int(3, 25); count > 0; count--) {
      await this.world.run(random.chance(0.04) ? random.int(9, 16) * SECOND : random.int(1, pace));
      const side = random.pick('left', 'right');
      if (random.chance(0.04)) this.#reshard(this.job.inputs[side]);
      if (random.chance(0.03)) this.job.put(side, `{"broken": ${this.garbage++}`);
      else this.#put(side, this.#event(side));
    }
  }

  #event(side) {
    const { random, now } = this.world;
    const { kind, allowedLateness } = this.spec;
    const name = `${side[0]}${this.events.length}`;
    const key = random.pick('a', 'a', 'a', 'b', 'b', '__proto__', 'c/d#e', kind === 'process' ? 'b' : null);
    const event = { name, key, t: now - random.int(0, MAX_OUT_OF_ORDER), isOrderly: true };
    const isRow = side === 'right' && (kind === 'asOf' || kind === 'latest');
    if (isRow) event.deleted = random.chance(0.15);
    // Rows of one time are told apart by arrival, which the oracle need not model here.
    while (isRow && this.events.some(({ t }) => t === event.t)) event.t++;
    if (kind === 'process') event.poison = random.chance(0.08);
    if (this.isBulky) event.bulk = random.text(random.chance(0.03) ? 600_000 : random.pick(10, 7000, 18_000));
    if (random.chance(0.01) && event.t <= now)
      return { ...event, t: now + 3 * HOUR + this.events.length, isFuture: true };
    if (!random.chance(0.1) || (isRow && kind === 'asOf')) return event;
    // Where a straggler can be half taken, what was taken shows only if it has a key and an age of its own.
    const isAllOrNothing = kind !== 'sliding' && kind !== 'session' && !isRow;
    const age = isAllOrNothing
      ? random.int(4, allowedLateness ? 25 : 15) * SECOND
      : (this.events.length + 1) * 365 * DAY;
    return { ...event, isOrderly: false, t: now - age, key: isAllOrNothing || isRow ? key : name };
  }

  #put(side, event) {
    const { random, now } = this.world;
    const partitionKey = this.spreadsKeys ? event.name : String(event.key);
    // A producer's repeat. It shares the record where ids are remembered in processing time, which a stall can outlast.
    const repeats = this.hasIds && random.chance(0.2);
    const copy = JSON.stringify({ ...event, isCopy: true });
    const inOneRecord =
      (this.spec.kind === 'latest' || this.spec.kind === 'process') && repeats && copy.length < 400_000;
    const record = this.job.put(side, JSON.stringify(event) + (inOneRecord ? copy : ''), { partitionKey });
    if (repeats && this.spec.kind !== 'latest' && this.spec.kind !== 'process')
      this.job.put(side, copy, { partitionKey });
    this.events.push({ ...event, side, record, putAt: now });
  }

  #reshard(stream) {
    const { random } = this.world;
    const { open } = stream;
    const at = random.int(0, open.length - 1);
    if (open[at + 1] && random.chance(0.6)) stream.merge(open[at], open[at + 1]);
    else stream.split(open[at]);
  }
}
