// Jobs of streams: conditions, semi and anti joins, and pipelines.
import { sliding, tumbling } from '../../src/index.js';
import { DAY } from '../../src/job/duration.js';
import { type Event, ids, pair, type Value } from './case.js';
import { covers, type Query, refOf } from './query.js';

const alone = (event: Event): Value => pair(event);

/** Takes up to 999. */
const ms = (millis: number) => `INTERVAL '${(millis / 1000).toFixed(3)}' SECOND(1, 3)`;
const within = (later: string, earlier: string, before: number, after: number) =>
  `${later}.rowtime BETWEEN ${earlier}.rowtime - ${ms(before)} AND ${earlier}.rowtime + ${ms(after)}`;
const tumble = (input: string) =>
  `(SELECT * FROM TABLE(TUMBLE(TABLE ${input}, DESCRIPTOR(rowtime), ${ms(20)})))`;
const hop = (input: string) =>
  `(SELECT * FROM TABLE(HOP(TABLE ${input}, DESCRIPTOR(rowtime), ${ms(10)}, ${ms(30)})))`;

const SAME_WINDOW = 'a.window_start = b.window_start AND a.window_end = b.window_end AND a.k = b.k';
const LATER_TIME = 'GREATEST(COALESCE(l.t, r.t), COALESCE(r.t, l.t))';
const SORTED_IDS = `ARRAY_JOIN(ARRAY_SORT(ARRAY_AGG(id)), ',')`;
const UNMATCHED_BY_WINDOW = `WITH unmatched AS (
    SELECT u.* FROM (SELECT * FROM l UNION ALL SELECT * FROM x) u
    LEFT JOIN r ON u.k = r.k AND ${within('r', 'u', 0, 30)} WHERE r.id IS NULL)
  SELECT k, window_time, ${SORTED_IDS}, '', '' FROM ${tumble('unmatched')}
  GROUP BY k, window_start, window_end, window_time`;

const streams: Query['streams'] = ['left', 'right'];
const eventsAndRows: Pick<Query, 'streams' | 'tables'> = { streams: ['left'], tables: ['right'] };
const where = { where: covers };

export const PIPELINE_QUERIES: Record<string, Query> = {
  'where, interval': {
    streams,
    job: ({ left, right }) => left.join(right, where).between(-10, 5).apply(pair),
    sql: `SELECT l.k, ${LATER_TIME}, l.id, r.id, ''
      FROM l JOIN r ON l.k = r.k AND ${within('r', 'l', 10, 5)} AND l.amount <= r.amount`,
  },
  'where, interval, full': {
    streams,
    job: ({ left, right }) => left.fullJoin(right, where).between(-10, 5).apply(pair),
    sql: `SELECT COALESCE(l.k, r.k), ${LATER_TIME}, l.id, r.id, ''
      FROM l FULL JOIN r ON l.k = r.k AND ${within('r', 'l', 10, 5)} AND l.amount <= r.amount`,
  },
  'where, sliding': {
    streams,
    job: ({ left, right }) => left.join(right, where).window(sliding(30, 10)).apply(pair),
    sql: `SELECT a.k, a.window_time, a.id, b.id, ''
      FROM ${hop('l')} a JOIN ${hop('r')} b ON ${SAME_WINDOW} AND a.amount <= b.amount`,
  },
  'where, tumbling, full': {
    streams,
    job: ({ left, right }) => left.fullJoin(right, where).window(tumbling(20)).apply(pair),
    sql: `SELECT COALESCE(a.k, b.k), COALESCE(a.window_time, b.window_time), a.id, b.id, ''
      FROM ${tumble('l')} a FULL JOIN ${tumble('r')} b ON ${SAME_WINDOW} AND a.amount <= b.amount`,
  },
  'where, as-of, left, foreign key': {
    ...eventsAndRows,
    job: ({ left, rightRows }) => left.leftJoin(rightRows, { on: refOf, where: covers }).asOf().apply(pair),
    sql: `SELECT l.fk, l.t, l.id, r.id, ''
      FROM l LEFT JOIN r FOR SYSTEM_TIME AS OF l.rowtime ON l.fk = r.k AND l.amount <= r.amount`,
  },

  'semi, sliding': {
    streams,
    job: ({ left, right }) => left.semiJoin(right, where).window(sliding(30, 10)).map(alone),
    sql: `SELECT a.k, a.window_time, a.id, '', '' FROM ${hop('l')} a
      WHERE EXISTS (SELECT * FROM ${hop('r')} b WHERE ${SAME_WINDOW} AND a.amount <= b.amount)`,
  },
  'anti, tumbling': {
    streams,
    job: ({ left, right }) => left.antiJoin(right).window(tumbling(20)).map(alone),
    sql: `SELECT a.k, a.window_time, a.id, '', '' FROM ${tumble('l')} a
      WHERE NOT EXISTS (SELECT * FROM ${tumble('r')} b WHERE ${SAME_WINDOW})`,
  },
  'semi, interval': {
    streams,
    job: ({ left, right }) => left.semiJoin(right, where).between(-10, 5).map(alone),
    sql: `SELECT DISTINCT l.k, l.t, l.id, '', ''
      FROM l JOIN r ON l.k = r.k AND ${within('r', 'l', 10, 5)} AND l.amount <= r.amount`,
  },
  'anti, interval': {
    streams,
    job: ({ left, right }) => left.antiJoin(right, where).between(-3, 12).map(alone),
    sql: `SELECT l.k, l.t, l.id, '', ''
      FROM l LEFT JOIN r ON l.k = r.k AND ${within('r', 'l', 3, 12)} AND l.amount <= r.amount
      WHERE r.id IS NULL`,
  },
  'anti, as-of': {
    ...eventsAndRows,
    job: ({ left, rightRows }) => left.antiJoin(rightRows, where).asOf().map(alone),
    sql: `SELECT l.k, l.t, l.id, '', ''
      FROM l LEFT JOIN r FOR SYSTEM_TIME AS OF l.rowtime ON l.k = r.k AND l.amount <= r.amount
      WHERE r.id IS NULL`,
  },

  'pipeline, filter, as-of, anti': {
    streams: ['left', 'third'],
    tables: ['right'],
    job: ({ left, rightRows, third }) =>
      left
        .filter(({ amount }) => amount! > 1)
        .leftJoin(rightRows, { on: refOf })
        .asOf()
        .apply((event, row) => ({ ...event, row }))
        .antiJoin(third, { on: ({ key }) => key, where: covers })
        .between(0, 20)
        .map((event) => pair(event, event.row)),
    sql: `WITH enriched AS (
        SELECT l.*, r.id AS row_id FROM l LEFT JOIN r FOR SYSTEM_TIME AS OF l.rowtime ON l.fk = r.k
        WHERE l.amount > 1)
      SELECT e.k, e.t, e.id, e.row_id, ''
      FROM enriched e LEFT JOIN x ON e.k = x.k AND ${within('x', 'e', 0, 20)} AND e.amount <= x.amount
      WHERE x.id IS NULL`,
  },
  'pipeline, two intervals': {
    streams: ['left', 'right', 'third'],
    job: ({ left, right, third }) =>
      left
        .join(right)
        .between(0, 25)
        .apply((first, second) => ({ ...pair(first, second), ref: second.ref }))
        .leftJoin(third, { on: ({ ref }) => ref })
        .between(-10, 10)
        .apply(({ left, right }, last) => ({ left, right, note: last?.id ?? '' })),
    // The first join's bounds make the right event the later, so its time is the pair's.
    sql: `WITH pairs AS (
        SELECT l.id AS left_id, r.* FROM l JOIN r ON l.k = r.k AND ${within('r', 'l', 0, 25)})
      SELECT p.fk, GREATEST(p.t, COALESCE(x.t, p.t)), p.left_id, p.id, x.id
      FROM pairs p LEFT JOIN x ON p.fk = x.k AND ${within('x', 'p', 10, 10)}`,
  },
  'pipeline, union, anti, window': {
    streams: ['left', 'right', 'third'],
    // The anti join gives an event well after its time, so the window must wait for it.
    job: ({ left, right, third }) =>
      left
        .union(third)
        .antiJoin(right)
        .between(0, 30)
        .window(tumbling(20))
        .apply((events) => ({ left: ids(events), right: '', note: '' })),
    sql: UNMATCHED_BY_WINDOW,
    differences: [
      // With no watermark before the end, Flink's window drops no padded event as late.
      { difference: 'a padded event is never late for the next step', maxOutOfOrder: DAY },
      {
        difference: 'null keys form no group',
        sql: `${UNMATCHED_BY_WINDOW}, CASE WHEN k IS NULL THEN id END`,
      },
    ],
  },
};
