// Draws a pipeline and its records, as plain data. Only pipelines whose results do not depend on the order of
// arrival are drawn: a lookup's rows come first or are waited for, and an as-of join's have no ties.
import { linesOf, streamOf } from './oracle.js';

const KEYS = 4;
/** A step that gives more is drawn again, since joins of joins multiply. */
const MOST_EVENTS = 150;
const JOIN_TYPES = ['inner', 'left', 'right', 'full', 'semi', 'anti'];
const LOOKUP_TYPES = ['inner', 'left', 'semi', 'anti'];

/** The input whose records must all have been taken before any other's. */
export const EARLY_ROWS = 'rows';

export class RandomPipeline {
  /** Each names the earlier steps that it reads, in `from`. */
  steps = [];
  /** By input. Each has its time in `t`. */
  records = {};
  #streams = [];

  /** Times are `start` plus up to `span` whole `unit`s. `wait` must outlast all the records. */
  constructor(
    private readonly random,
    private readonly scale: { start; span; unit; wait },
  ) {
    const { int, chance } = random;
    this.#drawRecords();
    const ends = [this.#source()];
    for (let count = int(1, 7); count > 0; count--) {
      const at = int(0, ends.length - 1);
      const next = this.#goodStep(ends[at]);
      if (chance(0.15)) ends.push(next);
      else ends[at] = next;
    }
    if (ends.length > 1) this.#add({ kind: 'union', from: ends });
  }

  get expected() {
    return linesOf(this.#streams.at(-1));
  }

  /** The records of the inputs that it reads, as `{ input, record }`. */
  get traffic() {
    const inputs = new Set(this.steps.flatMap(({ input }) => input ?? []));
    return [...inputs].flatMap((input) => this.records[input].map((record) => ({ input, record })));
  }

  toString() {
    return this.steps.map((step, at) => `${at}: ${JSON.stringify(step)}`).join('\n');
  }

  #drawRecords() {
    const { int, chance } = this.random;
    const { start, span, unit } = this.scale;
    let n = 0;
    const record = (step, key = chance(0.06) ? null : int(0, KEYS - 1)) => ({
      n: n++,
      key,
      t: start + step * unit,
    });
    const steps = (count) => Array.from({ length: count }, () => int(0, span));
    const withRepeats = (records) => records.flatMap((one) => (chance(0.1) ? [one, one] : [one]));
    this.records = {
      a: withRepeats(steps(int(8, 24)).map((step) => record(step))),
      b: withRepeats(steps(int(8, 24)).map((step) => record(step))),
      versions: [...new Set(steps(12))].map((step) => record(step)),
      [EARLY_ROWS]: [...new Set(steps(7))].map((step) => record(step - 1000)),
      awaited: steps(KEYS - 1).map((step, key) => record(step, key)),
    };
  }

  #add(step) {
    const { int, chance } = this.random;
    const full = { from: [], salt: int(0, 9999), keys: int(2, KEYS), hasNullKeys: chance(0.3), ...step };
    this.#streams.push(streamOf(full, this.#streams, this.records));
    return this.steps.push(full) - 1;
  }

  /** Draws until the step gives some events, and not too many. */
  #goodStep(from) {
    for (const before = this.steps.length; ; this.steps.length = this.#streams.length = before) {
      const step = this.#step(from);
      const { length } = this.#streams[step];
      if (
        length <= Math.max(MOST_EVENTS, this.#streams[from].length) &&
        (length > 2 || this.random.chance(0.03))
      )
        return step;
    }
  }

  #step(from) {
    const { pick, int, chance } = this.random;
    const kind = pick('plain', 'plain', 'union', 'window', 'process', 'join', 'join', 'lookup', 'lookup');
    switch (kind) {
      case 'plain':
        return this.#plain(from);
      case 'union':
        return this.#add({ kind, from: [from, ...Array.from({ length: int(1, 2) }, () => this.#any())] });
      case 'window':
        return this.#window(from);
      case 'process': {
        const sides = chance(0.6) ? [from] : [from, this.#any()];
        const keyed = sides.map((side) => this.#keyed(side, false));
        return this.#add({ kind, from: keyed, delay: this.#duration(0, 6) });
      }
      case 'join': {
        if (chance(0.5)) {
          const rule = { kind: 'window', windows: this.#windows() };
          return this.#join(from, this.#keyed(this.#any()), pick(...JOIN_TYPES, 'coGroup'), rule);
        }
        const lower = this.#duration(-7, 3);
        const rule = {
          kind: 'between',
          lower,
          upper: lower + this.#duration(0, 8),
          layout: pick('packed', 'keyed'),
        };
        return this.#join(from, this.#keyed(this.#any()), pick(...JOIN_TYPES), rule);
      }
      case 'lookup':
        return this.#join(from, ...this.#lookup());
    }
  }

  #plain(from) {
    const kind = this.random.pick('filter', 'map', 'flatMap', 'mapAsync', 'keyBy');
    return this.#add({
      kind,
      from: [from],
      ...(kind === 'mapAsync' && { concurrency: this.random.int(1, 4) }),
    });
  }

  #window(from, isFlat = this.random.chance(0.2)) {
    return this.#add({ kind: 'window', from: [this.#keyed(from)], windows: this.#windows(), isFlat });
  }

  #join(left, right, type, rule) {
    const { chance } = this.random;
    const [hasOn, hasWhere] = [!this.#hasKey(left) || chance(0.5), type !== 'coGroup' && chance(0.4)];
    return this.#add({ kind: 'join', from: [left, right], type, rule, hasOn, hasWhere, isFlat: chance(0.2) });
  }

  #lookup() {
    const { pick, chance } = this.random;
    const type = pick(...LOOKUP_TYPES);
    const { wait } = this.scale;
    if (chance(0.2)) return [this.#rows('awaited'), type, { kind: 'latest', wait }];
    if (chance(0.5)) return [this.#rows(EARLY_ROWS), type, { kind: 'latest', wait: pick(0, 0, 0, wait) }];
    const rows = chance(0.6) ? this.#rows('versions') : this.#window(this.#any(), false);
    return [rows, type, { kind: 'asOf', tolerance: pick(undefined, this.#duration(0, 12)) }];
  }

  /** Often the rows that another step reads too. */
  #rows(input) {
    const { pick, chance } = this.random;
    const known = this.steps.findIndex((step) => step.input === input);
    const rows =
      known >= 0 && chance(0.7)
        ? known
        : this.#add({ kind: pick('source', 'table'), input, keyedBy: 'field', hasDeletes: chance(0.5) });
    if (input === 'versions' || chance(0.7)) return rows;
    const kind = this.steps[rows].kind === 'table' ? pick('map', 'filterRows') : 'map';
    return this.#add({ kind, from: [rows] });
  }

  #source() {
    const { pick, chance } = this.random;
    const keyedBy = pick('field', 'field', 'hash', undefined);
    return this.#add({ kind: 'source', input: pick('a', 'b'), keyedBy, hasId: chance(0.2) });
  }

  /** A stream that another step reads too, or a new one. */
  #any() {
    const { pick, chance } = this.random;
    if (chance(0.5)) return pick(...[...this.steps.keys()].filter((at) => !this.#isRows(at)));
    return chance(0.5) ? this.#source() : this.#plain(this.#source());
  }

  #isRows(at) {
    const { input, from } = this.steps[at];
    return input ? input !== 'a' && input !== 'b' : this.#isRows(from[0]);
  }

  #hasKey(at) {
    const { kind, keyedBy, from } = this.steps[at];
    if (kind === 'source') return keyedBy !== undefined;
    return ['keyBy', 'join'].includes(kind) || from.every((input) => this.#hasKey(input));
  }

  #keyed(from, mayBeNull = true) {
    const isFit = this.#hasKey(from) && (mayBeNull || this.#streams[from].every(({ key }) => key !== null));
    if (isFit && this.random.chance(0.6)) return from;
    return this.#add({ kind: 'keyBy', from: [from], ...(!mayBeNull && { hasNullKeys: false }) });
  }

  #windows() {
    const { pick, int } = this.random;
    const { unit } = this.scale;
    const [size, slide] = [int(1, 12), int(3, 8)];
    return pick(
      { gap: this.#duration(1, 5) },
      { size: size * unit, slide: size * unit, offset: this.#duration(0, size - 1) },
      { size: size * unit, slide: slide * unit, offset: this.#duration(0, slide - 1) },
    );
  }

  #duration(least, most) {
    return this.random.int(least, most) * this.scale.unit;
  }
}
