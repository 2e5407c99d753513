// Random chains of table steps, as plain data. One is run as a job, and recomputed from scratch as SQL would.
import fc from 'fast-check';
import { formats, table } from 'kinesis-join';

export const INPUTS = ['first', 'second', 'feed'];

/** Every step gives rows of one shape, so that any can follow any. `a` and `b` are foreign keys. */
const combine = (left, right, key) => ({
  a: right?.a ?? left?.b,
  b: left?.a,
  n: (left?.n ?? 0) + (right?.n ?? 0),
  story: [key, left?.story ?? null, right?.story ?? null],
});
const where = (left, right) => (left.n + right.n) % 3 !== 0;
const isKept = ({ n }) => n % 3 !== 1;
/** It forgets things, so that many changes leave its result as it was. */
const blur = ({ a, b, n }) => ({ a: b, b: a, n: n % 2, story: 'blurred' });
const summarize = (rows) => ({
  a: rows[0].a,
  b: rows.at(-1).b,
  n: rows.length,
  story: rows.map(({ story }) => story),
});

const column = fc.constantFrom('a', 'b');

export function recipes(depth = 3) {
  const input = fc.record({ input: fc.constantFrom(...INPUTS) });
  if (depth === 0) return input;
  const of = recipes(depth - 1);
  const sides = { left: of, right: of };
  const type = fc.constantFrom('join', 'leftJoin', 'leftJoin');
  return fc.oneof(
    input,
    fc.record({ ...sides, type, hasWhere: fc.boolean() }),
    { weight: 4, arbitrary: fc.record({ ...sides, type, on: column, hasWhere: fc.boolean() }) },
    fc.record({ ...sides, type: fc.constant('fullJoin') }),
    fc.record({ of, type: fc.constantFrom('filter', 'map') }),
    fc.record({ of, type: fc.constant('groupBy'), on: column }),
  );
}

export const inputsIn = ({ input, of, left, right }) =>
  input ? [input] : [...new Set([of, left, right].filter(Boolean).flatMap(inputsIn))];

/** Equal parts of a recipe become one table that is used twice. */
export function tableOf(recipe, made = new Map()) {
  const name = JSON.stringify(recipe);
  if (!made.has(name)) made.set(name, build(recipe, made));
  return made.get(name);
}

function build({ input, type, of, left, right, on, hasWhere }, made) {
  const key = ({ id }) => id;
  if (input === 'feed') return table(input, { key, format: formats.debezium({ decode: false }) });
  if (input) return table(input, { key, time: ({ t }) => t, deleted: ({ deleted }) => deleted === true });
  const byColumn = (row) => row[on];
  if (type === 'filter') return tableOf(of, made).filter(isKept);
  if (type === 'map') return tableOf(of, made).map(blur);
  if (type === 'groupBy') return tableOf(of, made).groupBy(byColumn).map(summarize);
  const options = { ...(on && { on: byColumn }), ...(hasWhere && { where }) };
  const joined = tableOf(left, made)[type](tableOf(right, made), options);
  return joined.apply((l, r, context) => combine(l, r, context.key));
}

/** A change is `{ input, t, row, deleted, from }`. In the feed, `from` is the key that the row had before. */
export function recordOf({ input, t, row, deleted, from = row.id }) {
  if (input !== 'feed') return { ...row, t, ...(deleted && { deleted }) };
  const source = { ts_ms: t };
  return deleted ? { op: 'd', before: row, source } : { op: 'u', before: { id: from }, after: row, source };
}

/** Of each key's changes, the one with the highest time stands. Ties go to the later. */
function rowsOf(input, changes) {
  const rows = new Map();
  for (const change of changes.filter((change) => change.input === input).sort((x, y) => x.t - y.t)) {
    const { row, deleted, from } = change;
    if (input === 'feed' && !deleted && from !== undefined) rows.delete(String(from));
    if (deleted) rows.delete(String(row.id));
    else rows.set(String(row.id), input === 'feed' ? row : recordOf(change));
  }
  return [...rows];
}

const equal = (foreign, key) => foreign !== null && foreign !== undefined && String(foreign) === key;

function select({ input, type, of, left, right, on, hasWhere }, changes) {
  if (input) return rowsOf(input, changes);
  if (type === 'filter') return select(of, changes).filter(([, row]) => isKept(row));
  if (type === 'map') return select(of, changes).map(([key, row]) => [key, blur(row)]);
  if (type === 'groupBy') {
    const rows = select(of, changes).sort(([x], [y]) => (x < y ? -1 : 1));
    const groups = new Set(rows.map(([, row]) => String(row[on] ?? '')).filter(Boolean));
    const members = (group) => rows.map(([, row]) => row).filter((row) => equal(row[on], group));
    return [...groups].map((group) => [group, summarize(members(group))]);
  }
  const [lefts, rights] = [select(left, changes), select(right, changes)];
  const joined = lefts.flatMap(([key, l]) => {
    const partner = rights.find(([other, r]) => equal(on ? l[on] : key, other) && (!hasWhere || where(l, r)));
    return partner || type !== 'join' ? [[key, combine(l, partner?.[1], key)]] : [];
  });
  const alone = type === 'fullJoin' ? rights.filter(([key]) => !lefts.some(([other]) => other === key)) : [];
  return [...joined, ...alone.map(([key, r]) => [key, combine(undefined, r, key)])];
}

/** The view, by key, as JSON shows it. */
export const recompute = (recipe, changes) =>
  JSON.parse(JSON.stringify(Object.fromEntries(select(recipe, changes))));
