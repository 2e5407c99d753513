import { deflateSync, inflateSync } from 'node:zlib';
import { formats, parseJson, source } from 'kinesis-join';
import { testJob } from 'kinesis-join/testing';
import { decodeRecord } from '../../src/formats/decode.js';
import { aggregate, decode, outline, warningsOf } from './records.js';

describe('a result that JSON would write as {}', () => {
  async function emit(make) {
    const keyed = (name) => source(name, { key: (event) => event.id });
    const job = testJob(keyed('events').leftJoin(keyed('rows')).latest().apply(make));
    await job.push('events', { id: 1 });
    return job;
  }

  test.each([
    [
      { tags: new Set(['a']), empty: {} },
      { tags: ['a'], empty: {} },
    ],
    [[new Map([[1, new Set([2n])]])], [{ 1: [2] }]],
    [new Map([[{ a: 1 }, 'x']]), [[{ a: 1 }, 'x']]],
    [{ failure: new RangeError('far') }, { failure: { name: 'RangeError', message: 'far' } }],
  ])('is written with its contents: %#', async (value, written) => {
    expect((await emit(() => value)).values).toEqual([written]);
  });

  test.each([
    [() => ({ price: Promise.reject(new Error('unseen')) }), /"price" holds a promise/],
    [() => ({ big: 1n, names: new Map().keys() }), /"names" holds .*Iterator/],
  ])('or is rejected: %#', async (make, reason) => {
    const job = await emit(make);
    expect(job.values).toEqual([]);
    expect(job.sideOutput('rejected')).toMatchObject([{ reason: expect.stringMatching(reason) }]);
  });
});

describe('64-bit ids in text', () => {
  const lines = '{"id":1234567890123456789}\n{"id":1234567890123456790}';

  test('are refused as keys once rounded', () => {
    const options = { format: formats.text({ parse: JSON.parse }) };
    expect(decode(lines, options).map(({ reason }) => reason)).toEqual(
      Array(2).fill(expect.stringContaining('parseJson')),
    );
    expect(warningsOf(lines, { ...options, key: () => 'a' })[0]).toContain('rounded');
  });

  test('stay apart with parseJson', () => {
    const options = { format: formats.text({ parse: parseJson }) };
    expect(outline(decode(lines, options))).toEqual(['1234567890123456789', '1234567890123456790']);
    expect(warningsOf(lines, options)).toEqual([]);
  });
});

describe('binary records', () => {
  test.each([1, 4, 6, 9])('zlib of level %d is read, in an aggregate too', (level) => {
    const record = deflateSync('{"id":"a"}', { level });
    expect(outline(decode(aggregate(record, record)))).toEqual(['a', 'a']);
    expect(decode(record.subarray(0, -3))[0].reason).toContain('zlib data is damaged');
  });

  test('text that starts like zlib is text, and a format of your own gets zlib as it is', () => {
    expect(outline(decode('x^2', { format: formats.text(), key: (line) => line }))).toEqual(['x^2']);
    const format = (bytes) => [{ value: JSON.parse(inflateSync(bytes)) }];
    expect(outline(decode(deflateSync('{"id":"a"}'), { format }))).toEqual(['a']);
  });

  test('a Glue Schema Registry record is named', () => {
    const record = Buffer.concat([Buffer.from([3, 0]), Buffer.alloc(16, 0xab), Buffer.from('{"id":1}')]);
    expect(decode(record)).toMatchObject([
      { reason: expect.stringContaining('Glue Schema Registry'), data: record },
    ]);
  });
});

describe('the habits of exports', () => {
  const flag = { deleted: (row) => row.gone };

  test.each(['\\N', 'NA', 'NaN', 'NaT', 'None', '<NA>', '#N/A', '0.0', ' NULL ', '0000-00-00 00:00:00'])(
    '%p does not delete',
    (gone) => {
      expect(decode({ id: 1, gone }, flag)).toMatchObject([{ deleted: false }]);
    },
  );

  test.each([
    ['1.0', 0],
    ['TRUE', 0],
    ['2026-01-01', 0],
    ['FALSCH', 1],
  ])('%p deletes, with %d warnings', (gone, warnings) => {
    expect(decode({ id: 1, gone }, flag)).toMatchObject([{ deleted: true }]);
    expect(warningsOf({ id: 1, gone }, flag)).toHaveLength(warnings);
  });

  test.each([
    ['42.0', /'42.0' is text/],
    [['a', '42.00'], /'42.00' is text/],
    ['1.23457E+17', /spreadsheet/],
    ['\\N', /missing value/],
    ['ab ', /spaces/],
  ])('the key %p gets a warning', (id, warning) => {
    expect(warningsOf({ id })).toEqual([expect.stringMatching(warning)]);
  });

  test.each([42, '42', '1.5', '10.0.0.0', 'NA'])('the key %p gets none', (id) => {
    expect(warningsOf({ id })).toEqual([]);
  });

  const timed = { time: (row) => row.at };
  test.each([
    ['20260506', /YYYYMMDD/],
    [202605060708, /YYYYMMDD/],
    ['20260506070809', /YYYYMMDD/],
    ['46148.25', /serial/],
    [20579, /days since 1970/],
  ])('the time %p gets a warning, unless timeUnit is set', (at, warning) => {
    expect(warningsOf({ id: 1, at }, timed)).toEqual([expect.stringMatching(warning)]);
    expect(warningsOf({ id: 1, at }, { ...timed, timeUnit: 'ms' })).toEqual([]);
  });

  test('milliseconds counted from zero get none', () => {
    expect(
      warningsOf(
        [1000, 20_000, 45_000].map((at) => ({ id: 1, at })),
        timed,
      ),
    ).toEqual([]);
  });
});

test('a source with no key function gives null keys, in silence', () => {
  const warnings = [];
  const options = { arrival: 0, warn: (message) => warnings.push(message) };
  expect(decodeRecord({ name: 'events' }, Buffer.from('{"id":1}'), options)).toMatchObject([{ key: null }]);
  expect(warnings).toEqual([]);
});
