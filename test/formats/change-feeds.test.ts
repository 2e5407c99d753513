import { formats, source } from 'kinesis-join';
import { testJob } from 'kinesis-join/testing';
import * as v from 'valibot';
import { z } from 'zod';
import { filterWarning } from '../../src/formats/name-filter.js';
import { decode, warningsOf } from './records.js';

const TIME = Date.UTC(2026, 4, 6, 7, 8, 9, 10);

const typed = (row) =>
  row &&
  Object.fromEntries(
    Object.entries(row).map(([name, value]) => [
      name,
      value === null ? { NULL: true } : typeof value === 'number' ? { N: String(value) } : { S: value },
    ]),
  );

/** Each feed's message for a change from `before` to `after`, `micros` after TIME. */
const FEEDS = {
  debezium: (before, after, micros = 0, table = 'parts') => ({
    op: after ? (before ? 'u' : 'c') : 'd',
    before,
    after,
    source: { ts_ms: TIME + Math.floor(micros / 1000), ts_us: TIME * 1000 + micros, table },
  }),
  dms: (before, after, micros = 0, table = 'parts') => ({
    data: after ?? before,
    ...(before && after && { 'old-row': before }),
    metadata: {
      'record-type': 'data',
      operation: after ? (before ? 'update' : 'insert') : 'delete',
      timestamp: `2026-05-06T07:08:09.${String(10_000 + micros).padStart(6, '0')}Z`,
      'table-name': table,
    },
  }),
  dynamodb: (before, after, micros = 0, table = 'parts') => ({
    eventName: after ? (before ? 'MODIFY' : 'INSERT') : 'REMOVE',
    tableName: table,
    dynamodb: {
      ApproximateCreationDateTime: TIME * 1000 + micros,
      NewImage: typed(after),
      ...(after ? { OldImage: typed(before) } : { Keys: typed(before) }),
    },
  }),
};

function expectRisingRanks(messages, format) {
  const ranks = decode(messages, { format }).map(({ rank }) => rank);
  expect(new Set(ranks).size).toBe(messages.length);
  expect(ranks.toSorted()).toEqual(ranks);
}

describe.each(Object.entries(FEEDS))('%s', (name, change) => {
  const format = formats[name]();
  const bySku = { format, key: (row) => row.sku };

  test.each([0, null, '', 'junk', TIME - 5000])(
    'a delete whose row has the time %p takes the envelope time',
    (at) => {
      expect(decode(change({ id: 1, at }, null), { format, time: (row) => row.at })).toMatchObject([
        { key: '1', time: TIME, deleted: true, isFeedDelete: true },
      ]);
    },
  );

  test("a row that the source calls deleted is not the feed's delete", () => {
    const [event] = decode(change(null, { id: 1 }), { format, deleted: () => true });
    expect([event.deleted, event.isFeedDelete]).toEqual([true, undefined]);
  });

  const columns = { Code: z.string().toLowerCase(), email: z.email(), size: z.enum(['S', 'L']) };
  test.each([
    [
      'Zod',
      z.object({ ...columns, box: z.object({ n: z.number() }) }).transform(({ Code }) => ({ id: Code })),
    ],
    ['async Zod', z.object(columns).transform(async ({ Code }) => ({ id: Code }))],
    [
      'Valibot',
      v.pipe(
        v.object({ Code: v.string(), n: v.number(), on: v.boolean() }),
        v.transform(({ Code }) => ({ id: Code.toLowerCase() })),
      ),
    ],
  ])('a delete that a %s schema refuses reaches the key that the schema makes', async (_, schema) => {
    expect(await decode(change({ Code: 'XY', email: null }, null), { format, schema })).toMatchObject([
      { key: 'xy', deleted: true, value: { Code: 'XY' } },
    ]);
  });

  test('a stand-in never becomes the key', () => {
    const options = { ...bySku, schema: z.object({ id: z.number(), sku: z.string() }) };
    expect(decode(change({ id: 1 }, null), options)).toMatchObject([{ key: null }]);
  });

  test('a delete that cannot be put through the schema is used, with a warning', () => {
    const options = { format, schema: z.object({ id: z.number(), code: z.string().regex(/^Q-\d$/) }) };
    expect(decode(change({ id: 1 }, null), options)).toMatchObject([{ key: '1', deleted: true }]);
    expect(warningsOf(change({ id: 1 }, null), options)).toEqual([expect.stringContaining('schema')]);
  });

  test('a delete without the key names the setting that would send it', () => {
    const setting = /REPLICA IDENTITY FULL|NEW_AND_OLD_IMAGES/;
    expect(warningsOf(change({ id: 1 }, null), bySku)).toEqual([expect.stringMatching(setting)]);
    expect(decode(change({ id: 1 }, null), { format, key: (row) => row.sku.trim() })[0].reason).toMatch(
      setting,
    );
  });

  test("a delete is no repeat of its row, whatever the source's id", async () => {
    const parts = source('parts', { format, key: (row) => row.id, id: (row) => row.version });
    const job = testJob(
      source('uses', { key: (use) => use.id })
        .leftJoin(parts)
        .latest()
        .apply((_, part) => part ?? 'gone'),
    );
    const row = { id: 1, version: 4 };
    await job.push('parts', change(null, row), change(row, null, 5000));
    await job.push('uses', { id: 1 });
    expect(job.values).toEqual(['gone']);
  });

  test.each([
    [{ sku: 'a' }, { sku: 'b' }, 'a'],
    [{ sku: 'a' }, { sku: null }, 'a'],
    [{ sku: 'a' }, { sku: 'a' }, undefined],
    [{ id: 1 }, { id: 1, sku: 'b' }, undefined],
    [null, { sku: 'b' }, undefined],
  ])('from %j to %j, the previous key is %p', (before, after, previousKey) => {
    const [event] = decode(change(before, after), bySku);
    expect([event.key, event.previousKey]).toEqual([after.sku, previousKey]);
  });

  test('the previous key goes through the schema', () => {
    const schema = z.object({ sku: z.string().toLowerCase(), n: z.number() });
    const previous = (sku) => decode(change({ sku, n: null }, { sku: 'B', n: 1 }), { ...bySku, schema })[0];
    expect([previous('A').previousKey, previous('b').previousKey]).toEqual(['a', undefined]);
  });

  test('ranks follow the microseconds', () => {
    expectRisingRanks(
      [0, 9, 10, 999, 1000].map((micros) => change(null, { id: 1 }, micros)),
      format,
    );
  });

  test('a table filter that has matched nothing names what it saw', () => {
    const other = change(null, { id: 1 }, 0, 'bins');
    expect(warningsOf(other, { format: formats[name]({ table: 'Bins' }) })).toEqual([
      expect.stringMatching(/table: 'Bins' has matched no record.*'bins'/),
    ]);

    const parts = { name: 'parts', format: formats[name]({ table: 'parts' }) };
    expect(warningsOf(other, { format: parts.format })).toEqual([]);
    expect(filterWarning(parts)).toContain("'bins'");
    expect(warningsOf(Array(1000).fill(other), { format: parts.format })[0]).toBe(
      filterWarning({ ...parts, name: 'events' }),
    );
    expect(warningsOf([change(null, { id: 1 }), other], { format: parts.format })).toEqual([]);
    expect(filterWarning(parts)).toBeUndefined();
  });
});

test('a detailType that has matched nothing names what it saw', () => {
  const format = formats.eventBridge({ detailType: 'OrderPaid' });
  expect(warningsOf({ 'detail-type': 'Order Paid', detail: {} }, { format })[0]).toContain("'Order Paid'");
});

describe('Debezium', () => {
  const format = formats.debezium();
  const update = (after, more) => ({ op: 'u', after, source: { ts_ms: TIME, table: 'parts' }, ...more });

  test.each([
    [[{ lsn: 99 }, { lsn: 100 }]],
    [
      [
        { file: 'bin.000009', pos: 900, row: 9 },
        { file: 'bin.000009', pos: 900, row: 10 },
        { file: 'bin.000010', pos: 4, row: 0 },
      ],
    ],
    [[{ commit_lsn: '0000002a:00000f58:0009' }, { commit_lsn: '0000002a:00000f58:000a' }]],
    [[{ scn: '998' }, { scn: '1002' }]],
    [[{ ord: 2 }, { ord: 11 }]],
  ])('ranks follow the log positions %j, after a snapshot row', (positions) => {
    const at = (position, op) => update({ id: 1 }, { op, source: { ts_ms: TIME, ...position } });
    const messages = [at(positions.at(-1), 'r'), ...positions.map((position) => at(position, 'u'))];
    expectRisingRanks(messages, format);
    expect(
      decode(messages, { format })
        .slice(0, 2)
        .map(({ isSnapshot }) => isSnapshot),
    ).toEqual([true, undefined]);
  });

  describe('an unchanged column', () => {
    const MARK = '__debezium_unavailable_value';

    test.each([[MARK], [btoa(MARK)], [[MARK]], [[...Buffer.from(MARK)]], [{ [MARK]: MARK }]])(
      'is named, and left out: %#',
      (notes) => {
        const [{ value, unchanged }] = decode(update({ id: 1, notes }), { format });
        expect([value, unchanged]).toEqual([{ id: 1 }, ['notes']]);
      },
    );

    test('comes from the old row, if that has it', () => {
      const [event] = decode(update({ id: 1, notes: MARK }, { before: { id: 1, notes: 'kept' } }), {
        format,
      });
      expect([event.value, event.unchanged]).toEqual([{ id: 1, notes: 'kept' }, undefined]);
    });

    test('is followed through a schema, which still checks the rest', () => {
      const schema = z
        .object({ id: z.number(), notes: z.string().max(9) })
        .transform(({ id, notes }) => ({ id, text: notes, length: notes.length }));
      const [good, bad] = decode([update({ id: 1, notes: MARK }), update({ id: 'x', notes: MARK })], {
        format,
        schema,
      });
      expect([good.value, good.unchanged]).toEqual([{ id: 1 }, ['text', 'length']]);
      expect(bad.reason).toMatch(/^schema: id/);
    });
  });

  describe('encoded columns', () => {
    const decimal = (scale) => ({ name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale } });
    const message = (type, cell) => ({
      schema: { fields: [{ field: 'after', fields: [{ field: 'id' }, { field: 'cell', ...type }] }] },
      payload: update({ id: 1, cell }),
    });

    test.each([
      [decimal('2'), 'MDk=', 123.45],
      [decimal('3'), '+w==', -0.005],
      [decimal('0'), 'IAAAAAAAAQ==', '9007199254740993'],
      [{ name: 'io.debezium.data.VariableScaleDecimal' }, { scale: 1, value: 'Dw==' }, 1.5],
      [{ name: 'io.debezium.time.Date' }, -1, '1969-12-31'],
      [{ name: 'io.debezium.time.Timestamp' }, -1, '1969-12-31T23:59:59.999Z'],
      [{ name: 'io.debezium.time.MicroTimestamp' }, TIME * 1000 + 7, '2026-05-06T07:08:09.010007Z'],
      [{ name: 'io.debezium.time.MicroTime' }, 3_661_000_000, '01:01:01.000000'],
    ])('%j %j is warned of, and decoded on request', (type, cell, decoded) => {
      const read = (options) =>
        decode(message(type, cell), { format: formats.debezium(options) })[0].value.cell;
      expect([read(), read({ decode: true })]).toEqual([cell, decoded]);
      expect(warningsOf(message(type, cell), { format })).toEqual([
        expect.stringMatching(/'cell'.*decode: true/),
      ]);
      expect(warningsOf(message(type, cell), { format: formats.debezium({ decode: false }) })).toEqual([]);
    });

    test('with no schema, they are decoded by name', () => {
      const bare = update({ id: 1, cost: 'MDk=', made: 1, name: 'bolt' });
      expect(warningsOf(bare, { format })).toEqual([expect.stringContaining("'cost' looks like a decimal")]);
      const named = (columns) => decode(bare, { format: formats.debezium({ decode: columns }) })[0];
      expect(named({ cost: { scale: 2 }, made: 'Date' }).value).toMatchObject({
        cost: 123.45,
        made: '1970-01-02',
      });
      expect(() => named({ cost: 2 })).toThrow('decode must be');
      expect(
        decode(update({ id: 1, cost: '1.5' }), {
          format: formats.debezium({ decode: { cost: { scale: 1 } } }),
        })[0].reason,
      ).toContain("'cost'");
    });
  });

  test('a dropped table is reported, except by a snapshot or of another table', () => {
    const drop = (source) =>
      decode({ ddl: 'DROP TABLE parts', source }, { format: formats.debezium({ table: 'parts' }) });
    expect(drop({ table: 'parts' })[0].reason).toContain('parts was dropped');
    expect([drop({ table: 'parts', snapshot: 'true' }), drop({ table: 'bins' })]).toEqual([[], []]);
  });

  test("a delete with no old row names its database's setting", () => {
    const [{ reason }] = decode({ op: 'd', source: { connector: 'mongodb' } }, { format });
    expect(reason).toMatch(/pre-images/);
    expect(reason).not.toMatch(/PostgreSQL/);
  });
});

describe('DMS', () => {
  const format = formats.dms();
  const record = (metadata) => ({ data: { id: 1 }, metadata: { 'table-name': 'parts', ...metadata } });

  test('ranks follow the stream position, then the place in the transaction', () => {
    const at = (position, place) =>
      record({
        'commit-timestamp': '2026-05-06T07:08:09Z',
        'stream-position': position,
        'transaction-record-id': place,
      });
    expectRisingRanks([at('00000001/0F', 9), at('00000001/0F', 10), at('00000001/A0', 1)], format);
  });

  test('a full-load row is a snapshot', () => {
    expect(decode(record({ operation: 'load' }), { format })).toMatchObject([{ isSnapshot: true }]);
  });

  test.each(['drop-table', 'truncate-table'])('%s is reported', (operation) => {
    expect(decode(record({ operation, 'record-type': 'control' }), { format })[0].reason).toMatch(
      /parts was (dropped|truncated)/,
    );
  });
});

describe('a DynamoDB export', () => {
  const format = formats.dynamodb();
  const line = { Item: typed({ id: 7, name: 'nut' }) };

  test('is a snapshot, for its own format and among the rows that fill any table', () => {
    const expected = [{ key: '7', value: { id: 7, name: 'nut' }, isSnapshot: true }];
    expect(decode(line, { format })).toMatchObject(expected);
    expect(decode(line, { format: formats.dms() }, { bareRow: true })).toMatchObject(expected);
    expect(decode({ Item: { id: 1 }, id: 2 }, {}, { bareRow: true })).toMatchObject([{ key: '2' }]);
  });

  test('is named when a source reads it as plain JSON', () => {
    expect(warningsOf(line)[0]).toContain('formats.dynamodb()');
  });

  test('may be incremental', () => {
    const base = { Metadata: { WriteTimestampMicros: { N: `${TIME}123` } }, Keys: typed({ id: 7 }) };
    expect(decode([{ ...base, NewImage: line.Item }, base], { format })).toMatchObject([
      { key: '7', time: TIME, deleted: false, value: { name: 'nut' } },
      { key: '7', time: TIME, isFeedDelete: true },
    ]);
  });
});
