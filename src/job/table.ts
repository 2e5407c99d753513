// Tables, which hold the newest row for each key, and the joins that keep their results current.
import { show } from '../support/show.js';
import { describe } from './graph.js';
import type { Key } from './key.js';
import { checkFunction, checkOptions, checkSynchronous } from './options.js';
import type { JoinContext, SourcePlan, StepPlan, TableJoinPlan, TablePlan, TableStage } from './plan.js';
import { planSource, type SourceOptions } from './source-options.js';

export interface TableOptions<T> extends SourceOptions<T> {
  /** The row's primary key. */
  key: (row: T) => Key;
}

export interface TableJoinOptions<L, R> {
  /** A foreign key: the key of the right row. Default: the left row's own key. */
  on?: (left: L) => Key;
  /** Part of the join condition: a row whose partner fails it has none. */
  where?: (left: L, right: R) => unknown;
}

type RowFunction = (row: unknown) => unknown;

const stage = (settings: TableStage, ...inputs: StepPlan[]): TablePlan => ({
  ...settings,
  kind: 'table',
  inputs,
  hasKey: true,
});

/** The newest row for each key, kept current as its changes come. */
export class Table<T = unknown> {
  /** Never set. It carries the rows' type. */
  declare readonly rowType?: T;
  /** @internal Its changes with versions, and without those that change nothing. */
  readonly plan: TablePlan;

  constructor(
    /** @internal */ readonly changes: TablePlan,
    /** @internal Set if it is an input with no step after it. */ readonly source?: SourcePlan,
  ) {
    this.plan = changes.stage === 'versions' ? changes : stage({ stage: 'versions' }, changes);
  }

  /** A row that stops passing the test is deleted. */
  filter<Kept extends T>(test: (row: T) => row is Kept): Table<Kept>;
  filter(test: (row: T) => unknown): Table<T>;
  filter(test: (row: T) => unknown): Table<T> {
    checkSynchronous('filter()', test);
    return new Table(stage({ stage: 'filter', call: test as RowFunction }, this.changes));
  }

  map<U>(convert: (row: T) => U): Table<U> {
    checkSynchronous('map()', convert);
    return new Table(stage({ stage: 'map', call: convert as RowFunction }, this.changes));
  }

  /** One row for each value of `group`: the rows that have it, in the order of their keys' text. */
  groupBy(group: (row: T) => Key): Table<T[]> {
    checkSynchronous('groupBy()', group);
    return new Table(
      stage({ stage: 'groups' }, stage({ stage: 'moves', call: group as RowFunction }, this.changes)),
    );
  }

  join<R>(right: Table<R>, options: TableJoinOptions<T, R> = {}): JoinedRows<T, R> {
    return this.#join('join()', 'inner', right, options);
  }

  leftJoin<R>(right: Table<R>, options: TableJoinOptions<T, R> = {}): JoinedRows<T, R | undefined> {
    return this.#join('leftJoin()', 'left', right, options);
  }

  /** On the tables' own keys. */
  fullJoin<R>(
    right: Table<R>,
    options: Record<string, never> = {},
  ): JoinedRows<T | undefined, R | undefined> {
    if (Object.keys(options ?? {}).length > 0) {
      throw new TypeError(
        `fullJoin() of tables takes no options, since each of its rows needs one key, got ${show(options)}`,
      );
    }
    return this.#join('fullJoin()', 'full', right, {});
  }

  #join<R>(method: string, type: TableJoinPlan['type'], right: Table<R>, options: TableJoinOptions<T, R>) {
    if (right?.changes?.kind !== 'table') {
      const got = right?.plan
        ? 'a stream. To look rows up for its events, write stream.join(table).latest()'
        : describe(right);
      throw new TypeError(`${method} on a table takes a table(), got ${got}`);
    }
    checkOptions(method, options, { on: 'function', where: 'function' });
    const { on, where } = options;
    if (on) checkSynchronous(`${method}: on`, on);
    if (where) checkSynchronous(`${method}: where`, where);
    return new JoinedRows<never, never>((combine) => {
      const join = { type, where, combine } as TableJoinPlan;
      if (!on) return stage({ stage: 'sameKey', join }, this.changes, right.changes);
      const moves = stage({ stage: 'moves', call: on as RowFunction }, this.changes);
      const dependants = stage(
        { stage: 'dependants', join },
        stage({ stage: 'parents', join }, moves, right.changes),
      );
      return stage({ stage: 'versions' }, dependants);
    });
  }
}

/** Joined rows, waiting to be told what to make of each pair. */
export class JoinedRows<L, R> {
  /** @internal */
  readonly lacks = 'apply()';

  constructor(private readonly planOf: (combine: unknown) => TablePlan) {}

  /** Gives the row for each key of the left table. */
  apply<T>(combine: (left: L, right: R, context: JoinContext) => T): Table<T> {
    checkSynchronous('apply()', combine);
    return new Table(this.planOf(combine));
  }
}

/** Declares an input whose records are changes to rows. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- without a type or a schema, any field may be read
export function table<T = any>(name: string, options: TableOptions<T>): Table<T> {
  const source = planSource(name, options, undefined, 'table');
  checkFunction(`table('${name}'): key`, options.key);
  return new Table(stage({ stage: 'newest' }, source), source);
}
