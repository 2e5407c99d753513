// Joins on a foreign key, and groups. A row goes through these steps, each keyed differently:
//
//   moves       by the row's key       remembers where the row is, and tells the old place when it leaves
//   parents     by the foreign key     holds the right row, and adds it to what passes
//   dependants  by a part of that key  holds the left rows, and joins them
//   versions    by the row's key       keeps the answer to the row's latest turn
//
// A parent's dependants are spread over many parts, so one with a million changes them a part at a time,
// and never needs them all in memory.
import { deserialize, isPlainJson, serialize } from '../../formats/payload.js';
import { canonicalKey, privateKey, visibleKey } from '../../job/key.js';
import type { TableJoinPlan } from '../../job/plan.js';
import { hashOf } from '../../support/digest.js';
import { type Event, START } from '../event.js';
import { under } from '../key-state.js';
import { describeJoin } from '../matching.js';
import type { Operator, Output } from '../operator.js';
import { storeRow } from './own-key.js';
import { changeOf, joinedRow, LEFT, RIGHT, type Row, rowOf, tableOperator, tryFor } from './row-changes.js';

const PARTS = 256;
const ROWS = 'rows/';
const COUNTS = 'counts/';

/**
 * - `joins`, `stays`: the row is here, newly or still.
 * - `leaves`: it has gone to another place, which will answer for it.
 * - `ends`: it has been deleted.
 * - `floats`: its foreign key matches nothing, so it is nowhere.
 * - `parent`: the right row has changed.
 */
type Move = 'joins' | 'stays' | 'leaves' | 'ends' | 'floats' | 'parent';

/** A row's `turn` counts its changes. */
interface Notice {
  readonly move: Move;
  readonly rowKey: string;
  readonly turn: number;
  readonly left?: Row;
  readonly right?: Row;
}

/** Payloads have no line breaks, and are never empty. */
function send(output: Output, cause: Event, key: string, notice: Notice, dependants?: number): void {
  const { move, rowKey, turn, left = '', right = '' } = notice;
  const event = changeOf(cause, key, `${JSON.stringify([move, rowKey, turn])}\n${left}\n${right}`);
  output.emit(dependants ? { ...event, change: { ...event.change!, dependants } } : event);
}

function noticeOf({ payload }: Event): Notice {
  const [head, left, right] = payload.split('\n');
  const [move, rowKey, turn] = JSON.parse(head!);
  return { move, rowKey, turn, left: left || undefined, right: right || undefined };
}

/** Rows that are nowhere pass under keys of their own, and leave no state. */
const ANY_KEY = { ...LEFT, nullKeys: 'keep' } as const;

export function movesOperator(call: (row: unknown) => unknown): Operator {
  return tableOperator('moves', {
    ports: [LEFT],
    onEvent(event, { key: rowKey, state, output }) {
      const [last, from] = JSON.parse(state.get('at') ?? '[0,null]') as [number, string | null];
      const row = rowOf(event);
      const found =
        row === undefined
          ? undefined
          : tryFor('the key', event, rowKey, output, () => canonicalKey(call(deserialize(row))));
      const [turn, to] = [last + 1, found ?? null];
      if (found === undefined && last === 0) return;
      state.set('at', JSON.stringify([turn, to]));
      const nowhere = privateKey(rowKey);
      if (found === undefined) return send(output, event, from ?? nowhere, { move: 'ends', rowKey, turn });
      if (from !== null && from !== to) send(output, event, from, { move: 'leaves', rowKey, turn });
      send(output, event, to ?? nowhere, {
        move: to === null ? 'floats' : to === from ? 'stays' : 'joins',
        rowKey,
        turn,
        left: row,
      });
    },
  });
}

const partKey = (key: string, part: string) => canonicalKey(['part', part])! + key;

export function parentsOperator(join: TableJoinPlan): Operator {
  return tableOperator('parents', {
    ports: [ANY_KEY, RIGHT],
    describe: (inputs) => describeJoin(join, inputs),
    onEvent(event, { key, state, output }) {
      if (event.side === 'right') {
        const right = rowOf(event);
        if (right === state.get('right')) return;
        storeRow(state, 'right', right);
        const notice = { move: 'parent', rowKey: '', turn: 0, right } as const;
        for (const [name, count] of under(state, COUNTS))
          send(output, event, partKey(key, name.slice(COUNTS.length)), notice, Number(count));
        return;
      }
      const notice = noticeOf(event);
      if (visibleKey(key) === null) return send(output, event, key, notice);
      const part = String((hashOf(notice.rowKey) >>> 0) % PARTS);
      if (notice.move !== 'stays') {
        const count = Number(state.get(COUNTS + part) ?? 0) + (notice.move === 'joins' ? 1 : -1);
        storeRow(state, COUNTS + part, count > 0 ? String(count) : undefined);
      }
      send(output, event, partKey(key, part), { ...notice, right: notice.left && state.get('right') });
    },
  });
}

export function dependantsOperator(join: TableJoinPlan): Operator {
  return tableOperator('dependants', {
    ports: [ANY_KEY],
    shape: { 'join type': join.type },
    onEvent(event, { state, output }) {
      const { move, rowKey, turn, left, right } = noticeOf(event);
      const answer = (key: string, turn: number, row: Row) => {
        const result = changeOf(event, key, joinedRow(join, event, key, row, right, output));
        output.emit({ ...result, change: { ...result.change!, turn } });
      };
      if (move === 'parent') {
        for (const [name, stored] of under(state, ROWS)) {
          const cut = stored.indexOf(' ');
          answer(name.slice(ROWS.length), Number(stored.slice(0, cut)), stored.slice(cut + 1));
        }
        return;
      }
      if (move !== 'floats') storeRow(state, ROWS + rowKey, left && `${turn} ${left}`);
      if (move !== 'leaves') answer(rowKey, turn, left);
    },
  });
}

export const groupsOperator = tableOperator('groups', {
  ports: [LEFT],
  describe: ([input]) => `${input}.groupBy()`,
  onEvent(event, scope) {
    const { state } = scope;
    const { rowKey, left } = noticeOf(event);
    storeRow(state, ROWS + rowKey, left);
    state.set(
      'changed',
      JSON.stringify([Math.max(event.time, JSON.parse(state.get('changed') ?? `[${START}]`)[0]), event.ref]),
    );
    scope.settleLater();
  },
  onSettle({ key, state, output }) {
    const [time, ref] = JSON.parse(state.get('changed')!) as [number, string];
    state.delete('changed');
    const rows = under(state, ROWS).map(([, row]) => row);
    const list = rows.every(isPlainJson) ? `[${rows.join()}]` : serialize(rows.map(deserialize));
    output.emit(changeOf({ time, ref }, key, rows.length > 0 ? list : undefined));
  },
});
