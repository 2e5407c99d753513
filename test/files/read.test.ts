import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { readRecords } from '../../src/files/read.js';

const folder = mkdtempSync(join(tmpdir(), 'kinesis-join-files-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function collect(path, options) {
  const records = [];
  for await (const record of readRecords(path, options)) records.push(record);
  return records;
}

function read(content, { name = 'input', ...options } = {}) {
  writeFileSync(join(folder, name), content);
  return collect(join(folder, name), options);
}

/** Each record's value, and each problem's line and text. */
async function values(content, options) {
  const records = await read(content, options);
  return records.map(({ line, data, problem }) =>
    problem ? [line, String(data)] : JSON.parse(String(data)),
  );
}

const ROWS = [
  { id: '1', name: 'Café €5', amount: '1,5' },
  { id: '2', name: 'say "hi"\nand go', amount: '' },
  { id: '3', name: 'plain', amount: '7' },
];
const CSV = 'id,name,amount\n1,Café €5,"1,5"\n2,"say ""hi""\nand go",\n3,plain,7\n';
const SEMICOLONS = 'id;name;amount\n1;Café €5;1,5\n2;"say ""hi""\nand go";\n3;plain;7';
const JSONL = ROWS.map((row) => `${JSON.stringify(row)}\n`).join('');

describe.each([
  ['CSV', CSV],
  ['JSON Lines', JSONL],
  ['a JSON array', JSON.stringify(ROWS, null, 2)],
])('%s', (_, text) => {
  test.each(
    [
      ['as it is', text],
      ['with a byte-order mark', `\uFEFF${text}`],
      ['with CRLF', text.replaceAll('\n', '\r\n')],
      ['with CR', text.replaceAll('\n', '\r')],
      ['among blank lines', `\n \n${text}\n\n`],
      ['in UTF-16', iconv.encode(`\uFEFF${text}`, 'utf-16le')],
      ['in unmarked big-endian UTF-16', iconv.encode(text, 'utf-16be')],
      ['in Windows-1252', iconv.encode(text, 'windows-1252')],
      ['gzipped', gzipSync(text)],
      ['twice over', text + text, [...ROWS, ...ROWS]],
    ].map(([name, content, rows = ROWS]) => [name, content, rows]),
  )('%s', async (_, content, rows) => {
    expect(await values(content)).toEqual(rows);
  });
});

test.each([
  ['semicolons', SEMICOLONS],
  ['tabs', SEMICOLONS.replaceAll(';', '\t')],
  ['a title', `Orders, March 2024\n\n${CSV}`],
  ['a padded title', `Orders;;\nExported;2024-03-05;\n;;\n${SEMICOLONS}`],
  ["Excel's separator line", `sep=;\n${SEMICOLONS}`],
  ['spaces around header names', CSV.replace('id,name,amount', ' id , "name" ,amount ')],
  ['empty rows', CSV.replace('3,plain', ',,\n\n3,plain')],
  ['a trailing separator', CSV.replace('plain,7', 'plain,7,')],
  ['objects run together', JSONL.replaceAll('}\n', '}')],
  ['pretty-printed objects', ROWS.map((row) => JSON.stringify(row, null, '\t')).join('\n')],
  ['an array on one line', JSON.stringify(ROWS)],
])('%s', async (_, content) => expect(await values(content)).toEqual(ROWS));

test.each([
  ['one column', 'id\na\nb', [{ id: 'a' }, { id: 'b' }]],
  ['a title over one column and another as wide', 'Users, all\nid,n\na,1', [{ id: 'a', n: '1' }]],
  [
    'padded cells',
    'id, name\n1, "a, b"\n2, c',
    [
      { id: '1', name: 'a, b' },
      { id: '2', name: 'c' },
    ],
  ],
  [
    'quotes inside a cell',
    'id,size\n1,5" pipe\n"2",6" pipe',
    [
      { id: '1', size: '5" pipe' },
      { id: '2', size: '6" pipe' },
    ],
  ],
  ['repeated and missing names', ',a,a\n0,1,2', [{ column1: '0', a: '1', a_2: '2' }]],
  ['an array of other values', '[1,\n"two",[3]]', [1, 'two', [3]]],
  [
    'an array on each line',
    '["a",1]\n["b",2]',
    [
      ['a', 1],
      ['b', 2],
    ],
  ],
  ['an empty file', '', []],
  ['an empty array', '[]', []],
  ['only a header', 'id,name\n', []],
])('%s', async (_, content, rows) => expect(await values(content)).toEqual(rows));

test('a record is the exact text, with its line', async () => {
  const text = '{"id": 9007199254740993,\n "n": 1.0}';
  expect(await read(`\n${text}\n{}`)).toEqual([
    { line: 2, data: Buffer.from(text) },
    { line: 4, data: Buffer.from('{}') },
  ]);
  expect((await read(CSV)).map(({ line }) => line)).toEqual([2, 3, 5]);
});

describe('one broken line is one problem', () => {
  test.each(['2,"never closed', '2', '2,b,extra'])('in CSV: %s', async (bad) => {
    expect(await values(`id,name\n1,a\n${bad}\n3,c\n4,"d"\n`)).toEqual([
      { id: '1', name: 'a' },
      [3, bad],
      { id: '3', name: 'c' },
      { id: '4', name: 'd' },
    ]);
  });

  test('in CSV, with no other quote in the next megabyte', async () => {
    const records = await read(`id,name\n1,"open\n${`2,${'x'.repeat(200)}\n`.repeat(8000)}`);
    expect(records.filter(({ problem }) => problem)).toMatchObject([{ line: 2 }]);
    expect(records).toHaveLength(8001);
  });

  test('in JSON Lines, wherever a line is cut', async () => {
    const whole = '{"a":[1,{"b":"x\\"y"}],"c":{}}';
    for (let length = 1; length < whole.length; length++) {
      const cut = whole.slice(0, length);
      expect(await values(`${cut}\n{"n":1}\n${cut}\n{"n":2}\n${cut}`)).toEqual([
        [1, cut],
        { n: 1 },
        [3, cut],
        { n: 2 },
        [5, cut],
      ]);
    }
  });

  test('in a pretty-printed array', async () => {
    const text = JSON.stringify([{ a: 'cut', list: [{}] }, { a: 2 }, { a: 'cut' }], null, 2).replaceAll(
      'cut"',
      'cut',
    );
    expect(await values(text)).toEqual([
      [2, expect.stringContaining('list')],
      { a: 2 },
      [11, expect.any(String)],
    ]);
  });
});

test('raw passes text on line by line, unless it is JSON or named as CSV', async () => {
  const lines = await read('[10:15] a,b\n\n[10:16] c,d', { raw: true });
  expect(lines.map(({ line, data }) => `${line} ${data}`)).toEqual(['1 [10:15] a,b', '3 [10:16] c,d']);
  expect(await values(JSON.stringify(ROWS, null, 2), { raw: true })).toEqual(ROWS);
  expect(await values(CSV, { raw: true, name: 'rows.csv' })).toEqual(ROWS);
});

test.each([
  [iconv.encode(CSV + CSV, 'windows-1252'), /Windows-1252/],
  [`Orders\n${CSV}`, /line 1 is above the header.*Orders/],
  ['[{"id":1},', /may be cut off/],
])('a guess is reported once: %#', async (content, message) => {
  const warnings = [];
  await read(content, { warn: (warning) => warnings.push(warning) });
  expect(warnings).toEqual([expect.stringMatching(message)]);
});

test('a stray byte does not spoil the UTF-8 around it', async () => {
  const content = Buffer.concat([Buffer.from('name\nZoë Müller'), Buffer.from([0x92, 0x73])]);
  expect(await values(content)).toEqual([{ name: 'Zoë Müller’s' }]);
});

test('a file that cannot be read says why', async () => {
  await expect(collect(join(folder, 'absent.csv'))).rejects.toThrow(/absent.csv: there is no such file/);
  await expect(collect(folder)).rejects.toThrow('it is a directory');
  await expect(read(gzipSync(CSV).subarray(0, 30))).rejects.toThrow('gzip data is cut off');
  await expect(read('PK\x03\x04rest')).rejects.toThrow('Excel workbook');
});

test('a long file is streamed, and no row suffers where chunks meet', async () => {
  const rows = Array.from({ length: 6000 }, (_, n) => ({
    id: String(n),
    note: `é€😀 "${n}"\n${'ü'.repeat(n % 23)}`,
  }));
  const csv = `id,note\n${rows.map(({ id, note }) => `${id},"${note.replaceAll('"', '""')}"\n`).join('')}`;
  for (const text of [csv, JSON.stringify(rows, null, 1), JSON.stringify(rows)]) {
    const content = Buffer.from(text.replaceAll('\n', '\r\n'));
    const totals = [];
    expect(JSON.stringify(await values(content, { onBytes: (total) => totals.push(total) }))).toBe(
      JSON.stringify(rows),
    );
    expect(totals.at(-1)).toBe(content.length);

    let seen = 0;
    const records = readRecords(join(folder, 'input'), { onBytes: (total) => (seen = total) })[
      Symbol.asyncIterator
    ]();
    await records.next();
    await records.return();
    expect(seen).toBeLessThan(content.length / 2);
  }
});

test('any text gives records that are JSON, or problems, in line order', async () => {
  const text = fc.string({
    unit: fc.constantFrom(...'{}[]",;:\\\n\n\r\t a1é', '{"a":1}'),
    maxLength: 60,
    size: 'max',
  });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom('a,b\n1,2\n', '{"a":1}\n', '[{"a":1},'), text, async (start, rest) => {
      let previous = 1;
      for (const { line, data, problem } of await read(start + rest)) {
        expect(line).toBeGreaterThanOrEqual(previous);
        previous = line;
        if (!problem) expect(() => JSON.parse(String(data))).not.toThrow();
      }
    }),
    { seed: 5, numRuns: 400 },
  );
});
