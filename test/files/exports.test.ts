import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { parseJson } from 'kinesis-join';
import { listDataFiles, readFolder } from '../../src/files/folder.js';
import { parseLines, scratch } from '../local/scratch.js';

const files = scratch();

/** Each record's value or problem, and the warnings. */
async function readAll(path) {
  const [rows, warnings] = [[], []];
  for await (const { records } of readFolder(path, { warn: (warning) => warnings.push(warning) }))
    rows.push(...records.map(({ data, problem }) => problem ?? parseJson(String(data))));
  return { rows, warnings };
}

const read = (content) => readAll(files.write('input', content));
const rowsOf = async (content) => (await read(content)).rows;

describe('what AWS writes', () => {
  test('gzip inside gzip, with several members', async () => {
    const members = Buffer.concat([gzipSync('{"n":1}'), gzipSync('{"n":2}')]);
    expect(await rowsOf(gzipSync(members))).toEqual([{ n: 1 }, { n: 2 }]);
    const deep = Array.from({ length: 9 }).reduce((data) => gzipSync(data), '{}');
    await expect(read(deep)).rejects.toThrow('too many layers of gzip');
  });

  test('pages of get-records, and a Lambda event', async () => {
    const page = (...texts) => ({
      Records: texts.map((text) => ({ SequenceNumber: '5', Data: btoa(text) })),
      MillisBehindLatest: 0,
    });
    const event = { Records: [{ kinesis: { sequenceNumber: '6', data: btoa('{"n":3}') } }] };
    const others = [{ Records: [{ Data: 'mine' }] }, { Records: [] }];
    const text = [page('{"n":1}', '{"n":2}'), page(), event, ...others].map((one) =>
      JSON.stringify(one, null, 4),
    );
    expect(await rowsOf(text.join('\n'))).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }, ...others]);
  });

  test('a folder, in order of name and without its manifests', async () => {
    for (const name of ['manifest-summary.json', 'manifest-files.md5', '_started', 'data/.part.crc'])
      files.write(`export/${name}`, '{"n":0}');
    files.write('export/data/part-10.json.gz', gzipSync('{"n":2}'));
    files.write('export/data/part-9.csv', 'n\n1\n');
    expect(await readAll(files.path('export'))).toEqual({ rows: [{ n: '1' }, { n: 2 }], warnings: [] });
    mkdirSync(files.path('empty'));
    expect(() => listDataFiles(files.path('empty'))).toThrow('holds no data files');
  });

  test('an Ion export is named', () => expect(read('$ion_1_0 {Item:{id:1}}')).rejects.toThrow('Amazon Ion'));
});

describe('Parquet', () => {
  const parquet = (options) => Buffer.from(parquetWriteBuffer(options));
  const file = parquet({
    rowGroupSize: 2,
    columnData: [
      { name: 'id', type: 'INT64', data: [1n, 2n, 9007199254740993n] },
      { name: 'name', type: 'STRING', data: ['Zoë', null, 'c'] },
      { name: 'at', type: 'TIMESTAMP', data: [new Date(0), new Date(1), null] },
    ],
  });

  test.each([
    ['plain', file],
    ['gzipped', gzipSync(file)],
  ])('%s, over several row groups', async (_, content) => {
    expect(await rowsOf(content)).toEqual([
      { id: 1, name: 'Zoë', at: '1970-01-01T00:00:00.000Z' },
      { id: 2, name: null, at: '1970-01-01T00:00:00.001Z' },
      { id: 9007199254740993n, name: 'c', at: null },
    ]);
  });

  test('a wide decimal keeps its digits, and a date has no time', async () => {
    const decimal = {
      type: 'FIXED_LEN_BYTE_ARRAY',
      type_length: 16,
      converted_type: 'DECIMAL',
      precision: 38,
    };
    const schema = [
      { name: 'root', num_children: 3 },
      { name: 'id', ...decimal, scale: 0 },
      { name: 'cost', ...decimal, scale: 2 },
      { name: 'day', type: 'INT32', converted_type: 'DATE' },
    ].map((element) => ({ ...element, repetition_type: 'REQUIRED' }));
    const columnData = [
      { name: 'id', data: [12345678901234567891n] },
      { name: 'cost', data: [-1.25] },
      { name: 'day', data: [new Date('2026-05-06')] },
    ];
    expect(await rowsOf(parquet({ schema, columnData }))).toEqual([
      { id: '12345678901234567891', cost: -1.25, day: '2026-05-06' },
    ]);
  });

  test('a file that is cut off says so', () =>
    expect(read(file.subarray(0, 60))).rejects.toThrow('Parquet data is cut off'));
});

describe('tables as database clients print them', () => {
  test.each([
    ['psql', ' id | name\n----+-------\n  7 | a|b,c\n 12 |\n(2 rows)\n\n'],
    [
      'mysql',
      '+----+-------+\n| id | name  |\n+----+-------+\n|  7 | a|b,c |\n| 12 |       |\n+----+-------+\n2 rows in set (0.00 sec)\n',
    ],
    ['sqlite3', 'id  name \n--  -----\n7   a|b,c\n12       \n'],
    ['Markdown', '| id | name  |\n|---:|:------|\n|  7 | a|b,c |\n| 12 | |\n'],
  ])('%s', async (_, text) => {
    const rows = [
      { id: '7', name: 'a|b,c' },
      { id: '12', name: '' },
    ];
    expect(await read(text)).toEqual({ rows, warnings: [] });
  });

  test.each([
    [' id \n----\n  7\n(1 row)\n', [{ id: '7' }]],
    ['id|name\n7|a\n(1 row)\n', [{ id: '7', name: 'a' }]],
    [
      ' id | name\n----+------\n  7 | one +\n    | two\n  8 | C++\n',
      [
        { id: '7', name: 'one\ntwo' },
        { id: '8', name: 'C++' },
      ],
    ],
    ['id|name\n-|-\n', [{ id: '-', name: '-' }]],
    [
      'Parts\n-----\nid,name\n7,a\n8,b\n9,c\n',
      ['a', 'b', 'c'].map((name, at) => ({ id: String(7 + at), name })),
    ],
  ])('%j', async (text, rows) => expect(await rowsOf(text)).toEqual(rows));

  test('the expanded display is named', () =>
    expect(read('-[ RECORD 1 ]\nid | 7\n')).rejects.toThrow('expanded display'));
});

describe('stray quotes', () => {
  test.each([[['"tall', 'mid', '6"']], [['"tall', 'mid', 'low']], [['"a', '"b', '"c']]])(
    'in unquoted TSV are text: %j',
    async (names) => {
      const { rows, warnings } = await read(
        `id\tname\n${names.map((name, id) => `${id}\t${name}\n`).join('')}`,
      );
      expect(rows.map(({ name }) => name)).toEqual(names);
      expect(warnings).toEqual([expect.stringContaining('quote')]);
    },
  );

  test('quoted TSV is still read as such', async () => {
    expect(await read('id\tname\n1\t"a\n""b"""\n')).toEqual({
      rows: [{ id: '1', name: 'a\n"b"' }],
      warnings: [],
    });
  });

  test('in CSV they get a warning', async () => {
    expect((await read('id,name\n1,"tall\n2,6"\n3,c\n')).warnings).toEqual([
      expect.stringContaining('whole row'),
    ]);
  });
});

test.each([
  ['JSON Lines', '{"id":"1"}\n{"id":"2","text":"', '"}\n{"id":"3"}\n'],
  ['a JSON array', '[{"id":"1"},{"id":"2","text":"', '"},{"id":"3"}]'],
  ['CSV', 'id,text\n1,a\n2,"', '"\n3,c\n'],
])('a 100 MB value in %s costs only itself, in a small heap', (_, start, end) => {
  const path = files.write('huge', start);
  for (let count = 0; count < 100; count++) appendFileSync(path, 'x,{ '.repeat(250_000));
  appendFileSync(path, end);
  const script = `import { readRecords } from './src/files/read.ts';
    for await (const { data, problem } of readRecords(process.argv[1]))
      console.log(JSON.stringify(problem ?? JSON.parse(data).id));`;
  const flags = ['--max-old-space-size=128', '--import=tsx', '--input-type=module', '--eval', script, path];
  const { stdout } = spawnSync(process.execPath, flags, { encoding: 'utf8' });
  expect(parseLines(stdout)).toEqual(['1', expect.stringMatching(/too (large|long); the limit/), '3']);
});
