// The steps of tables that keep a row under its own key.
import { deserialize, isPlainJson } from '../../formats/payload.js';
import type { TableJoinPlan } from '../../job/plan.js';
import { digest } from '../../support/digest.js';
import { type Event, hashedId, refOf, START } from '../event.js';
import type { KeyState } from '../key-state.js';
import { describeJoin } from '../matching.js';
import { type KeyScope, type Operator, PASSING } from '../operator.js';
import { setTimer } from '../timers.js';
import { refusePromise } from '../user-code.js';
import { changeOf, joinedRow, LEFT, RIGHT, type Row, rowOf, tableOperator, tryFor } from './row-changes.js';
import { changeColumns } from './unchanged-columns.js';

/** Puts an input's changes in order: one that is old or repeated goes no further. */
export const newestOperator = tableOperator('newest', {
  ports: [LEFT],
  onEvent(event, scope) {
    const row = changeColumns(event, scope);
    if (row) scope.output.emit(changeOf(row, scope.key, rowOf(row)));
  },
});

export function rowFunctionOperator(name: 'filter' | 'map', call: (row: unknown) => unknown): Operator {
  return {
    name,
    ports: [PASSING],
    describe: ([input]) => `${input}.${name}()`,
    isTimeless: true,
    plain: {
      onEvent(event, _port, output) {
        const { key, payload } = event;
        const convert = () => {
          const returned = refusePromise(name, call(deserialize(payload)));
          return name === 'map' ? output.payloadOf(returned) : returned ? payload : undefined;
        };
        output.emit(
          changeOf(event, key, event.change!.deleted ? undefined : tryFor(name, event, key, output, convert)),
        );
      },
    },
  };
}

export function storeRow(state: KeyState, name: string, row: Row): void {
  if (row === undefined) state.delete(name);
  else state.set(name, row);
}

export function sameKeyOperator(join: TableJoinPlan): Operator {
  return tableOperator('join', {
    ports: [LEFT, RIGHT],
    describe: (inputs) => describeJoin(join, inputs),
    shape: { 'join type': join.type },
    onEvent(event, { key, state, output }) {
      storeRow(state, event.side, rowOf(event));
      output.emit(
        changeOf(event, key, joinedRow(join, event, key, state.get('left'), state.get('right'), output)),
      );
    },
  });
}

/** What was last given out for a key. It stays after a delete, so that versions go on rising. */
type Given = [version: number, time: number, digest: string | null, turn: number];

const GIVEN = 'given';
/** The row that has yet to be given out, or empty for a delete. */
const NEXT = 'next';

const givenIn = (state: KeyState) => JSON.parse(state.get(GIVEN) ?? `[0,${START},null,0]`) as Given;

function giveOut({ key, state, output, now }: KeyScope): void {
  const next = state.get(NEXT);
  if (next === undefined) return;
  state.delete(NEXT);
  const [last, time, lastDigest, turn] = givenIn(state);
  const nextDigest = next === '' ? null : digest(next, 16);
  if (nextDigest === lastDigest) return;
  // By the clock, so that a job which starts afresh still writes over the view that the old one left.
  const version = Math.max(last + 1, Math.floor(now));
  state.set(GIVEN, JSON.stringify([version, time, nextDigest, turn] satisfies Given));
  const id = `${version}:${hashedId(JSON.stringify(key))}`;
  const { payload, change } = changeOf({ time, ref: '' }, key, next || undefined);
  output.emit({
    id,
    ref: refOf(id),
    key,
    time,
    payload,
    change: { ...change!, version, place: [String(version), 0] },
  });
}

/** The job's results are JSON, in which rows that differ only by an undefined field are the same. */
function asGivenOut(event: Event, { key, output }: KeyScope): Row {
  const row = rowOf(event);
  if (row === undefined || !output.isLast || isPlainJson(row)) return row;
  return tryFor('writing the row', event, key, output, () => output.payloadOf(deserialize(row)));
}

/**
 * Gives each change a version, and drops those that leave the row as it was. After a join on a foreign key it
 * also drops what a parent says of a row that has since moved on, which it tells by the row's turn.
 */
export const versionsOperator = tableOperator('versions', {
  ports: [LEFT],
  onEvent(event, scope) {
    const { state, now, output } = scope;
    const [version, time, lastDigest, lastTurn] = givenIn(state);
    const { turn = lastTurn } = event.change!;
    if (turn < lastTurn) return;
    state.set(GIVEN, JSON.stringify([version, Math.max(time, event.time), lastDigest, turn] satisfies Given));
    state.set(NEXT, asGivenOut(event, scope) ?? '');
    // The clock starts once every table has been read to its tip. Until then, a row may be about to get its partner.
    // Only results wait for that, since a later step must have its rows before any event is looked up.
    if (now === START && output.isLast) setTimer(state, 'processing', START + 1);
    else scope.settleLater();
  },
  onTimer: (_timer, scope) => giveOut(scope),
  onSettle: giveOut,
});
