// A job beside the SQL that should give the same results. Flink runs the SQL as it is written.
import type { Job, Source, Table } from '../../src/index.js';
import type { Event, Input, QueryJoin, Value } from './case.js';

/** Each input, as a stream and as a table. A job reads it as one or the other. */
type Sources = Record<Input, Source<Event>> & Record<`${Input}Rows`, Table<Event>>;

export interface Query {
  streams?: Input[];
  tables?: Input[];
  job(sources: Sources): Job<Value> | Table<Value>;
  /**
   * The inputs are `l`, `r` and `x`, with the columns `id`, `k`, `t`, `fk`, `amount` and `rowtime`.
   * It selects a result's key, time, left, right and note.
   */
  sql: string;
  differences?: QueryJoin['differences'];
}

/** In SQL, `l.amount <= r.amount`. */
export const covers = (left: Event, right: Event): boolean => left.amount! <= right.amount!;

export const refOf = ({ ref }: Event) => ref;
