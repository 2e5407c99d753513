// What passes between the steps of tables: a key's new row, or its deletion. One key's changes keep their order.
import { deserialize } from '../../formats/payload.js';
import { visibleKey } from '../../job/key.js';
import type { TableJoinPlan } from '../../job/plan.js';
import { messageOf } from '../../support/show.js';
import { type Event, hashedId } from '../event.js';
import type { KeyedLogic, Operator, Output, Port } from '../operator.js';
import { REPEATS_WITHIN } from '../rows.js';
import { refusePromise } from '../user-code.js';

export const LEFT: Port = { takes: 'changes', side: 'left', nullKeys: 'drop' };
export const RIGHT: Port = { takes: 'changes', side: 'right', nullKeys: 'drop' };

const UPSERT = { deleted: false, shard: '', arrival: 0 };
const DELETE = { ...UPSERT, deleted: true };

/** A row's payload, or undefined for none. */
export type Row = string | undefined;

export const rowOf = ({ change, payload }: Event): Row => (change!.deleted ? undefined : payload);

/** `cause` gives it its time and its name. */
export function changeOf({ time, ref }: Pick<Event, 'time' | 'ref'>, key: string, row: Row): Event {
  return { key, time, ref, payload: row ?? 'null', change: row === undefined ? DELETE : UPSERT };
}

/** Runs a user's function for a row. If that fails, it is reported and the row has no result until it changes. */
export function tryFor<T>(
  name: string,
  cause: Event,
  key: string,
  output: Output,
  work: () => T,
): T | undefined {
  try {
    return work();
  } catch (error) {
    const id = hashedId(JSON.stringify([key, cause.time, cause.ref]));
    output.reject({ id, stage: 'step', reason: `${name} failed: ${messageOf(error)}` }, { ...cause, key });
    return undefined;
  }
}

/** The joined row for a key. */
export function joinedRow(
  join: TableJoinPlan,
  cause: Event,
  key: string,
  left: Row,
  right: Row,
  output: Output,
): Row {
  const { type, where, combine } = join;
  if (left === undefined && (type !== 'full' || right === undefined)) return undefined;
  const valueOf = (row: Row) => (row === undefined ? undefined : deserialize(row));
  return tryFor(where ? 'where or apply' : 'apply', changeOf(cause, key, left ?? right), key, output, () => {
    const isMatched =
      right !== undefined && (!where || refusePromise('where', where(valueOf(left), valueOf(right))));
    if (!isMatched) output.count('Unmatched');
    if (!isMatched && type === 'inner') return undefined;
    const context = { key: visibleKey(key), time: cause.time };
    return output.payloadOf(combine(valueOf(left), isMatched ? valueOf(right) : undefined, context));
  });
}

type Stage = Pick<Operator, 'ports'> &
  Partial<Pick<Operator, 'describe' | 'shape'>> &
  Pick<KeyedLogic, 'onEvent'>;

/** A step whose state is rows, which never expire. */
export function tableOperator(
  name: string,
  stage: Stage & Partial<Pick<KeyedLogic, 'onTimer' | 'onSettle'>>,
): Operator {
  const { ports, describe = ([input]) => input!, shape, onEvent, onTimer = () => {}, onSettle } = stage;
  return {
    name,
    ports,
    describe,
    shape: { 'kind of join': `table ${name}`, ...shape },
    isTimeless: true,
    keyed: {
      expiry: 'processing',
      reach: 0,
      resultDelay: 0,
      repeatsEnd: (_event, now) => now + REPEATS_WITHIN,
      onEvent,
      onTimer,
      onSettle,
    },
  };
}
