// Jobs of tables. Every change has its own id, so a view shows exactly which change each row came from.
import { type Event, pair, type Value } from './case.js';
import { covers, type Query, refOf } from './query.js';

const tables: Query['tables'] = ['left', 'right'];
const byRef = { on: refOf };

/** In the order given. The slash sorts before any character of a key, so SQL can sort these by key. */
const members = (rows: Event[] = []) => rows.map(({ key, id }) => `${key}/${id}`).join();
const MEMBERS = `ARRAY_JOIN(ARRAY_SORT(ARRAY_AGG(k || '/' || id)), ',')`;

export const TABLE_QUERIES: Record<string, Query> = {
  'tables, same key': {
    tables,
    job: ({ leftRows, rightRows }) => leftRows.join(rightRows).apply(pair),
    sql: `SELECT l.k, 0, l.id, r.id, '' FROM l JOIN r ON l.k = r.k`,
  },
  'tables, same key, left, where': {
    tables,
    job: ({ leftRows, rightRows }) => leftRows.leftJoin(rightRows, { where: covers }).apply(pair),
    sql: `SELECT l.k, 0, l.id, r.id, '' FROM l LEFT JOIN r ON l.k = r.k AND l.amount <= r.amount`,
  },
  'tables, same key, full': {
    tables,
    job: ({ leftRows, rightRows }) => leftRows.fullJoin(rightRows).apply(pair),
    sql: `SELECT COALESCE(l.k, r.k), 0, l.id, r.id, '' FROM l FULL JOIN r ON l.k = r.k`,
  },
  'tables, foreign key, where': {
    tables,
    job: ({ leftRows, rightRows }) => leftRows.join(rightRows, { on: refOf, where: covers }).apply(pair),
    sql: `SELECT l.k, 0, l.id, r.id, '' FROM l JOIN r ON l.fk = r.k AND l.amount <= r.amount`,
  },
  'tables, foreign key, left': {
    tables,
    job: ({ leftRows, rightRows }) => leftRows.leftJoin(rightRows, byRef).apply(pair),
    sql: `SELECT l.k, 0, l.id, r.id, '' FROM l LEFT JOIN r ON l.fk = r.k`,
  },
  'tables, two foreign keys': {
    tables: ['left', 'right', 'third'],
    job: ({ leftRows, rightRows, thirdRows }) =>
      leftRows
        .join(rightRows, byRef)
        .apply((row, parent) => ({ ...pair(row, parent), ref: parent.ref }))
        .leftJoin(thirdRows, { on: ({ ref }) => ref })
        .apply(({ left, right }, grandparent): Value => ({ left, right, note: grandparent?.id ?? '' })),
    sql: `SELECT l.k, 0, l.id, r.id, x.id FROM l JOIN r ON l.fk = r.k LEFT JOIN x ON r.fk = x.k`,
  },
  'tables, filters': {
    tables,
    job: ({ leftRows, rightRows }) =>
      leftRows
        .filter(({ amount }) => amount! > 2)
        .leftJoin(
          rightRows.filter(({ amount }) => amount! < 7),
          byRef,
        )
        .apply((row, parent) => ({ row, parent }))
        .filter(({ row, parent }) => row.amount! + (parent?.amount ?? 0) < 11)
        .map(({ row, parent }) => pair(row, parent)),
    sql: `SELECT a.k, 0, a.id, b.id, ''
      FROM (SELECT * FROM l WHERE amount > 2) a LEFT JOIN (SELECT * FROM r WHERE amount < 7) b ON a.fk = b.k
      WHERE a.amount + COALESCE(b.amount, 0) < 11`,
  },
  'tables, groupBy': {
    tables: ['left'],
    job: ({ leftRows }) =>
      leftRows.groupBy(refOf).map((rows) => ({ left: members(rows), right: '', note: '' })),
    sql: `SELECT fk, 0, ${MEMBERS}, '', '' FROM l GROUP BY fk`,
    differences: [
      {
        difference: 'null keys form no group',
        sql: `SELECT fk, 0, ${MEMBERS}, '', '' FROM l WHERE fk IS NOT NULL GROUP BY fk`,
      },
    ],
  },
  'tables, left join of groups': {
    tables,
    job: ({ leftRows, rightRows }) =>
      leftRows
        .leftJoin(rightRows.groupBy(refOf))
        .apply((row, children) => ({ left: row.id, right: members(children), note: '' })),
    sql: `SELECT l.k, 0, l.id, g.members, ''
      FROM l LEFT JOIN (SELECT fk, ${MEMBERS} AS members FROM r GROUP BY fk) g ON l.k = g.fk`,
  },
};
