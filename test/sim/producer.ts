import { DAY, HOUR, SECOND } from '../../src/job/duration.js';
import { load } from './commands.js';
import { JITTER } from './variants.js';

/** A seed's events, and how they reach the streams. */
export class Producer {
  /** In the order put, each with `side`, `record` and `putAt`. `isOrderly` ones must never be late. */
  events = [];
  rules = [];
  garbage = 0;
  bytes = 0;
  #made = 0;
  #rowTimes = new Set();
  #keys = ['a', 'a', 'a', 'b', 'b', '__proto__', 'c/d#e'];
  #hasHung = false;

  constructor(private readonly scenario) {
    this.#keys.push(scenario.spec.kind === 'process' ? 'b' : null);
  }

  putOne() {
    const { world, job, spec } = this.scenario;
    const { chance, pick } = world.random;
    const side = pick('left', 'right');
    if (chance(0.03)) job.put(side, `{"broken": ${this.garbage++}`);
    else this.#send(side, this.#oddly(side, this.#event(side, pick(...this.#keys))));
    if (spec.hasRules && chance(0.15)) {
      this.rules.push({ name: `rule${this.rules.length}`, key: 'rule', t: world.now, putAt: world.now });
      job.put('rules', this.rules.at(-1));
    }
  }

  /** Many events at one moment: on one key, which makes a burst of results, or on many. */
  putBurst() {
    const { world } = this.scenario;
    const keys = world.random.pick(1, 1, 100);
    world.note('burst');
    for (let at = 0; at < (keys === 1 ? 90 : 300); at++) {
      const side = at % 2 ? 'left' : 'right';
      this.#send(side, { ...this.#event(side, `burst${this.#made % keys}`), bulk: undefined });
    }
  }

  /** Loads a row, or the first rule. Events take the row's key only from then on. */
  async load() {
    const { world, job, spec } = this.scenario;
    const row = { name: 'loaded', key: spec.hasRules ? 'rule' : 'loaded', t: world.now - 400 * DAY };
    world.note('load');
    await world.finish(load(job, spec.hasRules ? 'rules' : 'right', [row]));
    if (spec.hasRules) return void this.rules.unshift({ ...row, putAt: world.now });
    this.events.push({ ...row, side: 'right', putAt: world.now, isLoaded: true });
    this.#keys.push('loaded', 'loaded');
  }

  #isRow(side) {
    return side === 'right' && ['asOf', 'latest'].includes(this.scenario.spec.kind);
  }

  #event(side, key) {
    const { world, disorder, isBulky, hasJitter } = this.scenario;
    const { random, now } = world;
    const t = now - random.int(0, disorder - (hasJitter ? 2 * JITTER : 0));
    const event = { name: `${side[0]}${this.#made++}`, key, t, isOrderly: true };
    if (this.#isRow(side)) {
      event.deleted = random.chance(0.15);
      // Rows of one time are told apart by arrival, which the oracle need not model here.
      while (this.#rowTimes.has(event.t)) event.t++;
      this.#rowTimes.add(event.t);
    }
    if (isBulky) event.bulk = random.text(random.chance(0.03) ? 600_000 : random.pick(10, 7000, 18_000));
    return event;
  }

  /** Now and then, makes an event fail, or stamps it in the future or the past. */
  #oddly(side, event) {
    const { world, spec, misbehaves } = this.scenario;
    const { random, now } = world;
    const { kind, allowedLateness } = spec;
    const isRow = this.#isRow(side);
    if (misbehaves && !this.#hasHung && event.key !== null && random.chance(0.1)) {
      this.#hasHung = misbehaves !== 'throw';
      return { ...event, fails: misbehaves };
    }
    // A row from the future gives way by arrival, so it has a key of its own.
    if (random.chance(0.01))
      return {
        ...event,
        key: isRow ? event.name : event.key,
        t: now + 3 * HOUR + this.#made,
        isFuture: true,
      };
    if (!random.chance(0.1) || (isRow && kind === 'asOf')) return event;
    // Where a straggler can be half taken, what was taken shows only if it has a key and an age of its own.
    const isAllOrNothing = kind !== 'sliding' && kind !== 'session' && !isRow;
    const age = isAllOrNothing
      ? random.int(4, allowedLateness ? 25 : 15) * SECOND
      : (this.#made + 1) * 365 * DAY;
    const key = isAllOrNothing || (isRow && event.key !== 'loaded') ? event.key : event.name;
    return { ...event, isOrderly: false, t: now - age, key };
  }

  #send(side, event) {
    const { world, delivery } = this.scenario;
    if (!delivery?.sides.includes(side)) return this.#put(side, event);
    const { kind, delay, isCovered } = delivery;
    world.note(kind);
    world.scheduler.after(kind === 'delayed' ? delay : delay - (world.now % delay), () =>
      this.#put(side, { ...event, isOrderly: event.isOrderly && isCovered }),
    );
  }

  #put(side, event) {
    const { world, job, spec, spreadsKeys, hasIds } = this.scenario;
    const partitionKey = spreadsKeys ? event.name : String(event.key);
    // A producer's repeat. It shares the record where ids are remembered in processing time, which a stall can outlast.
    const repeats = hasIds && !event.fails && world.random.chance(0.2);
    const copy = JSON.stringify({ ...event, isCopy: true });
    const sharesRecord = spec.kind === 'latest' || spec.kind === 'process';
    const text = JSON.stringify(event) + (repeats && sharesRecord && copy.length < 400_000 ? copy : '');
    const record = job.put(side, text, { partitionKey });
    if (repeats && !sharesRecord) job.put(side, copy, { partitionKey });
    this.bytes += text.length + (repeats ? copy.length : 0);
    this.events.push({ ...event, side, record, putAt: world.now });
  }
}
