import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { formats } from 'kinesis-join';
import * as v from 'valibot';
import { z } from 'zod';
import { deserialize } from '../../src/formats/payload.js';
import { LIMITS } from '../../src/job/limits.js';
import { aggregate, ARRIVAL, decode, kplEnvelope, outline } from './records.js';

const [A, B, C] = ['a', 'b', 'c'].map((id) => `{"id":"${id}"}`);
const reasonOf = (decoded) => decoded.map(({ reason }) => reason).join();

describe('records', () => {
  test('an object keeps its own text as its payload', () => {
    const text = '{"id": 9007199254740993, "at": "1970-01-01 00:00:05", "n": 1.0}';
    expect(decode(text, { time: (e) => e.at, id: (e) => e.n })).toEqual([
      {
        index: 0,
        isWholeRecord: true,
        key: '9007199254740993',
        time: 5000,
        deleted: false,
        id: '1',
        value: { id: 9007199254740993n, at: '1970-01-01 00:00:05', n: 1 },
        payload: text,
      },
    ]);
  });

  test.each([
    ['lines', `${A}\r\n\r\n${B}\n${C}\n`],
    ['run together', A + B + C],
    ['an array', `[${A}, ${B},${C}]`],
    ['pretty-printed', `{\n  "id": "a"\n}\n{\n  "id": "b"\n}{\n  "id": "c"\n}`],
    ['a byte-order mark', `\uFEFF${A} ${B} ${C}`],
    ['gzip', gzipSync(A + B + C)],
    ['gzip members', Buffer.concat([gzipSync(A), gzipSync(B + C)])],
    ['KPL', aggregate(A, B, C)],
    ['gzip in KPL', aggregate(gzipSync(A + B), C)],
    ['KPL in gzip', gzipSync(aggregate(A, aggregate(B, C)))],
  ])('%s', (_, data) => {
    const decoded = decode(data);
    expect(decoded).toMatchObject(['a', 'b', 'c'].map((key, index) => ({ index, key, time: ARRIVAL })));
    for (const { payload, value } of decoded) {
      expect(payload).not.toContain('\n');
      expect(deserialize(payload)).toEqual(value);
    }
  });

  test('an array of anything but objects is one event', () => {
    expect(outline(decode('[\n"a",\n1]', { key: (e) => e[0] }))).toEqual(['a']);
  });

  test.each(['{"id":"x', '{"id":', '{"id":"x",', '{"id":[1,', '{id:1}', 'plain text', '1,2,3', 'null'])(
    'the line %s is rejected alone',
    (bad) => {
      expect(outline(decode(`${A}\n${bad}\n${B}\n${C}`))).toEqual(['a', [bad], 'b', 'c']);
      expect(outline(decode(aggregate(A, bad, B)))).toEqual(['a', [bad], 'b']);
    },
  );

  test.each([
    ['', /empty/],
    [Buffer.from('{"id":"caf\xe9"}', 'latin1'), /not valid UTF-8/],
    [gzipSync(A).subarray(0, -4), /gzip data is damaged/],
    [aggregate(A).fill(0, 30, 31), /checksum/],
    [kplEnvelope(Buffer.from([26, 100])), /runs past its end/],
  ])('damaged record %# is rejected whole', (data, reason) => {
    expect(decode(data)).toEqual([
      { index: 0, reason: expect.stringMatching(reason), data: Buffer.from(data) },
    ]);
  });

  test('a true replacement character is kept', () => {
    expect(outline(decode('{"id":"\uFFFD"}'))).toEqual(['\uFFFD']);
  });
});

describe('limits', () => {
  const nested = (levels) => `{"id":"a","x":${'['.repeat(levels - 1)}${']'.repeat(levels - 1)}}`;
  const half = gzipSync(Buffer.alloc(LIMITS.decompressedBytes / 2 + 1, ' '));

  test.each([
    ['size', JSON.stringify({ id: 'a', pad: 'x'.repeat(LIMITS.recordBytes) }), LIMITS.recordBytes],
    ['decompressed size', aggregate(half, half), LIMITS.decompressedBytes],
    ['events', '{}'.repeat(LIMITS.eventsPerRecord + 1), LIMITS.eventsPerRecord],
    ['nesting', nested(LIMITS.nesting + 1), LIMITS.nesting],
    ['endless nesting', '['.repeat(LIMITS.recordBytes), LIMITS.nesting],
    ['key length', { id: 'k'.repeat(LIMITS.keyCharacters + 1) }, LIMITS.keyCharacters],
    ['layers', Array.from({ length: 9 }).reduce((inner) => gzipSync(inner), A), 8],
  ])('%s', (_, data, limit) => {
    expect(decode(data)).toMatchObject([{ reason: expect.stringContaining(`the limit is ${limit}`) }]);
  });

  test('records at the limits are read', () => {
    expect(outline(decode(nested(LIMITS.nesting)))).toEqual(['a']);
    expect(outline(decode({ id: 'a', list: Array(1000).fill({}) }))).toEqual(['a']);
    expect(outline(decode({ id: 'a', pad: 'x'.repeat(LIMITS.recordBytes - 19) }))).toEqual(['a']);
  });

  test('a format that never ends is stopped', () => {
    function* format() {
      for (;;) yield { value: {} };
    }
    expect(reasonOf(decode(A, { format }))).toMatch(/too many events/);
  });
});

describe("a source's functions", () => {
  test.each(['key', 'time', 'deleted', 'id'])('%s may throw', (name) => {
    const fail = () => {
      throw new Error('no good');
    };
    expect(reasonOf(decode(A, { [name]: fail }))).toBe(`${name}: no good`);
  });

  test('deleted understands CSV cells, and an empty id is no id', () => {
    const rows = ['false', '0', '', 'TRUE', '1', true, null].map((gone) => ({ id: 'a', gone }));
    const decoded = decode(rows, { deleted: (e) => e.gone, id: () => '' });
    expect(decoded.map(({ deleted }) => deleted)).toEqual([false, false, false, true, true, true, false]);
    expect(decoded[0].id).toBeUndefined();
  });

  test('an undefined time names the field read and those found', () => {
    expect(reasonOf(decode({ id: 1, 'Created At': 5 }, { time: (e) => e.createdAt }))).toBe(
      'the time is undefined: it reads the field "createdAt", which the event does not have ' +
        '(did you mean "Created At"?). Fields found: "id", "Created At"',
    );
    expect(reasonOf(decode({ id: 1, meta: { ts: 5 } }, { time: (e) => new Date(e.meta.at) }))).toMatch(
      /Invalid Date.*"meta.at".*Fields found: "meta.ts"/,
    );
  });

  test('a misspelt key is rejected', () => {
    expect(reasonOf(decode({ user_id: 1 }, { key: (e) => e.userId }))).toMatch(/did you mean "user_id"/);
    expect(reasonOf(decode({ a: 1, B: 2 }, { key: (e) => [e.a, e.b] }))).toMatch(/did you mean "B"/);
  });

  test('an absent key is a null key with one warning, and a null key has none', () => {
    const warnings = new Set();
    const warn = (message) => warnings.add(message);
    expect(outline(decode({ id: null }, {}, { warn }))).toEqual([null]);
    expect(warnings.size).toBe(0);
    expect(outline(decode([{ name: 'x' }, { other: 1 }], {}, { warn }))).toEqual([null, null]);
    expect([...warnings]).toEqual([expect.stringMatching(/'events'.*"id".*Fields found: "name"/)]);
  });

  test.each([
    [1709633700, undefined, [/seconds.*timeUnit: 's'/]],
    ['1709633700000000', undefined, [/microseconds.*timeUnit: 'us'/]],
    [1709633700, 'ms', []],
    [1709633700000, undefined, []],
    [1e8, undefined, []],
    ['1970-01-20', undefined, []],
  ])('the time %p with timeUnit %s warns %p', (at, timeUnit, expected) => {
    const warnings = [];
    decode({ id: 1, at }, { time: (e) => e.at, timeUnit }, { warn: (message) => warnings.push(message) });
    expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  });
});

describe('schema', () => {
  const record = '{"id":"a","at":"2024-03-05T10:15:00Z"}\n{"id":5}';

  test.each([
    ['zod', z.object({ id: z.string(), at: z.coerce.date() })],
    ['valibot', v.object({ id: v.string(), at: v.pipe(v.string(), v.toDate()) })],
  ])('%s converts and rejects', (_, schema) => {
    const [good, bad] = decode(record, { schema, time: (e) => e.at });
    expect(deserialize(good.payload)).toEqual({ id: 'a', at: new Date('2024-03-05T10:15:00Z') });
    expect(bad).toEqual({
      index: 1,
      reason: expect.stringMatching(/^schema: id: /),
      data: Buffer.from('{"id":5}'),
    });
  });

  test('may be async, and may fail', async () => {
    const validate = async (value) => ({ value: { id: value.id.toUpperCase() } });
    const schema = { '~standard': { version: 1, vendor: 'test', validate } };
    expect(outline(await decode(record, { schema }))).toEqual(['A', ['{"id":5}']]);
  });
});

describe("a user's format", () => {
  const format = (bytes) =>
    Array.from(bytes, (id) => ({ value: { id: id || {} }, time: id * 10, id: `n${id}` }));

  test('gets unpacked bytes, and its times ignore timeUnit', () => {
    expect(decode(gzipSync(Buffer.from([200, 2])), { format, timeUnit: 's' })).toMatchObject([
      { key: '200', time: 2000, id: 'n200' },
      { key: '2', time: 20, id: 'n2' },
    ]);
  });

  test('has a record rejected once, however many of its events are bad', () => {
    const decoded = decode('\0\x01\0', { format });
    expect(outline(decoded)).toEqual([['\0\x01\0'], '1']);
    expect(decoded[0].reason).toMatch(/first of 2 bad events/);
  });

  test('is told what to return', () => {
    expect(reasonOf(decode(A, { format: () => ({ id: 1 }) }))).toMatch(/iterable of \{ value \}/);
    expect(reasonOf(decode(A, { format: () => [{ id: 1 }] }))).toMatch(/events as \{ value \}/);
  });

  test('is passed over for a bare row', () => {
    expect(outline(decode(A, { format }, { bareRow: true }))).toEqual(['a']);
  });
});

test('any bytes give events or rejections, in any format', () => {
  const fragments = [
    ...'{}[]",:\\\n 1',
    '"id"',
    'null',
    A,
    '"logEvents"',
    '"dynamodb"',
    '"op"',
    '"metadata"',
    '"detail"',
  ];
  const bytes = fc.oneof(
    fc.uint8Array(),
    fc.json(),
    fc.string({ unit: fc.constantFrom(...fragments), maxLength: 40 }),
  );
  const wrap = fc.constantFrom((data) => data, gzipSync, aggregate, kplEnvelope);
  const format = fc.constantFrom(undefined, undefined, ...Object.values(formats).map((make) => make()));
  fc.assert(
    fc.property(
      bytes,
      fc.array(wrap, { maxLength: 2 }),
      fc.nat(200),
      format,
      (content, wraps, flip, format) => {
        const record = wraps.reduce((data, wrapped) => wrapped(data), Buffer.from(content));
        record[flip] ^= 0x55;
        let previous = -1;
        for (const one of decode(record, { format })) {
          expect(one.index).toBeGreaterThan(previous);
          previous = one.index;
          if ('reason' in one) expect(one.reason).not.toBe('');
          else expect(deserialize(one.payload)).toEqual(one.value);
        }
      },
    ),
    { seed: 4, numRuns: 3000 },
  );
});
