import { gzipSync } from 'node:zlib';
import { decodeResult, formats } from 'kinesis-join';
import { z } from 'zod';
import { resultRecords } from '../../src/formats/results.js';
import { ARRIVAL, decode, outline } from './records.js';

const TIME = Date.UTC(2024, 2, 5, 10, 15, 0, 123);

describe('text', () => {
  test('each line is an event', () => {
    const decoded = decode('a 1\r\n\nb 2\n', { format: formats.text(), key: (line) => line[0] });
    expect(decoded).toMatchObject([{ key: 'a', value: 'a 1', time: ARRIVAL }, { value: 'b 2' }]);
  });

  test('parse converts, skips and rejects single lines', () => {
    const parse = (line) => (line.startsWith('#') ? undefined : { id: /id=(\w+)/.exec(line)[1] });
    const format = formats.text({ parse });
    expect(outline(decode('# note\nid=a\nnoise\nid=b', { format }))).toEqual(['a', ['noise'], 'b']);
    expect([...format(Buffer.from('id=c'))]).toEqual([{ value: { id: 'c' } }]);
  });
});

describe('CloudWatch Logs', () => {
  const origin = { owner: '111122223333', logGroup: '/shop', logStream: 'web-1' };
  const logEvents = ['{"id":"a"}', 'START'].map((message, at) => ({
    id: `3${at}`,
    timestamp: TIME + at,
    message,
  }));
  const delivery = (messageType) => gzipSync(JSON.stringify({ messageType, ...origin, logEvents }));

  test('gives each log event, and skips probes', () => {
    const options = { format: formats.cloudWatchLogs(), key: (log) => log.logStream };
    expect(decode(delivery('DATA_MESSAGE'), options)).toMatchObject([
      { key: 'web-1', time: TIME, id: '30', value: { ...origin, ...logEvents[0] } },
      { time: TIME + 1, id: '31' },
    ]);
    expect(decode(delivery('CONTROL_MESSAGE'), options)).toEqual([]);
  });

  test('a bad message is rejected as a delivery of its own', () => {
    const format = formats.cloudWatchLogs({ parse: (message) => JSON.parse(message) });
    const [good, bad] = decode(delivery('DATA_MESSAGE'), { format });
    expect(good.key).toBe('a');
    const mended = formats.cloudWatchLogs({ parse: (id) => ({ id }) });
    expect(decode(bad.data, { format: mended })).toMatchObject([{ key: 'START', time: TIME + 1 }]);
  });
});

test('EventBridge', () => {
  const event = { id: 'e1', 'detail-type': 'Paid', time: '2024-03-05T10:15:00Z', detail: { id: 'a' } };
  const read = (options) => decode(event, { format: formats.eventBridge(options) });
  expect(read({ detailType: 'Paid' })).toMatchObject([{ value: { id: 'a' }, time: TIME - 123, id: 'e1' }]);
  expect(read({ envelope: true })).toMatchObject([{ value: event }]);
  expect(read({ detailType: 'Shipped' })).toEqual([]);
});

describe('DynamoDB', () => {
  const format = formats.dynamodb();
  const Keys = { id: { N: '9007199254740993' } };
  const change = (eventName, fields) => ({
    eventID: 'e1',
    eventName,
    tableName: 'users',
    dynamodb: { ApproximateCreationDateTime: TIME, Keys, ...fields },
  });

  test('gives the item as plain values', () => {
    const NewImage = {
      ...Keys,
      tags: { SS: ['x'] },
      m: { M: { l: { L: [{ NULL: true }, { BOOL: false }, { N: '1.5' }] } } },
    };
    const [event] = decode(change('MODIFY', { NewImage }), { format });
    expect(event).toMatchObject({ key: '9007199254740993', time: TIME, deleted: false, id: 'e1' });
    expect(event.value).toEqual({ id: 9007199254740993n, tags: ['x'], m: { l: [null, false, 1.5] } });
  });

  test('reads microseconds', () => {
    const record = change('INSERT', { NewImage: Keys, ApproximateCreationDateTime: TIME * 1000 + 999 });
    expect(decode(record, { format })).toMatchObject([{ time: TIME }]);
  });

  test('a removal with only its key gets past schema, time and deleted', () => {
    const schema = z.object({ id: z.bigint(), at: z.number() });
    const options = { format, schema, time: (row) => row.at, deleted: () => false };
    expect(decode(change('REMOVE'), options)).toMatchObject([
      { key: '9007199254740993', time: TIME, deleted: true },
    ]);
  });

  test('skips other tables', () => {
    expect(decode(change('REMOVE'), { format: formats.dynamodb({ table: 'orders' }) })).toEqual([]);
  });
});

test('DMS', () => {
  const record = (id, metadata) => ({
    data: { id },
    metadata: {
      timestamp: '2024-03-05T10:15:00.123456Z',
      'record-type': 'data',
      'schema-name': 'shop',
      'table-name': 'users',
      ...metadata,
    },
  });
  const records = [
    record(1, { operation: 'load' }),
    record(2, { operation: 'delete', 'commit-timestamp': '2024-03-05T10:14:59.123000Z' }),
    record(3, { operation: 'create-table', 'record-type': 'control' }),
    record(4, { operation: 'insert', 'table-name': 'orders' }),
  ];
  expect(decode(records, { format: formats.dms({ table: 'shop.users' }) })).toMatchObject([
    { value: { id: 1 }, time: TIME, deleted: false },
    { value: { id: 2 }, time: TIME - 1000, deleted: true },
  ]);
});

describe('Debezium', () => {
  const format = formats.debezium({ table: 'users' });
  const change = (op, before, after, table = 'users') => ({
    op,
    before,
    after,
    source: { ts_ms: TIME, table },
    ts_ms: TIME + 900,
  });

  test.each([
    [change('r', null, { id: 1 }), false],
    [{ schema: {}, payload: change('u', { id: 0 }, { id: 1 }) }, false],
    [change('c', null, '{"id":1}'), false],
    [change('d', { id: 1 }, null), true],
  ])('change %#', (record, deleted) => {
    expect(decode(record, { format })).toMatchObject([{ value: { id: 1 }, time: TIME, deleted }]);
  });

  test.each([
    '',
    'null',
    { schema: null, payload: null },
    { ts_ms: TIME },
    { source: {}, ddl: 'ALTER TABLE users' },
    { status: 'BEGIN', id: '5', event_count: null },
    change('c', null, { id: 1 }, 'orders'),
  ])('skips %j', (record) => expect(decode(record, { format })).toEqual([]));

  test('a truncation is not passed over in silence', () => {
    expect(decode(change('t'), { format })[0].reason).toMatch(/truncated/);
  });
});

test.each(['cloudWatchLogs', 'eventBridge', 'dynamodb', 'dms', 'debezium'])(
  '%s names what it expected',
  (name) => {
    expect(decode({ id: 1 }, { format: formats[name]() })[0].reason).toMatch(
      new RegExp(`expected an? ${name.slice(0, 3)}`, 'i'),
    );
    expect(() => formats[name]({ tabel: 'x' })).toThrow(`formats.${name}(): unknown option tabel`);
  },
);

describe('results', () => {
  const text = '{"id":"r1","key":"a","time":5,"value":{"id":9007199254740993}}';
  const base64 = Buffer.from(text).toString('base64');

  test.each([
    text,
    base64,
    Buffer.from(text),
    { kinesis: { data: base64 } },
    { Data: new TextEncoder().encode(text) },
  ])('decodeResult reads form %#', (record) =>
    expect(decodeResult(record)).toEqual({ id: 'r1', key: 'a', time: 5, value: { id: 9007199254740993n } }),
  );

  test('decodeResult refuses anything else', () => {
    expect(() => decodeResult('{"value":1}')).toThrow("expected a job's result");
    expect(() => decodeResult({ Records: [] })).toThrow('expected one Kinesis record');
  });

  test('as a source, they keep their time and id', () => {
    expect(decode(text, { format: resultRecords })).toMatchObject([
      { key: '9007199254740993', time: 5, id: 'r1' },
    ]);
  });
});
