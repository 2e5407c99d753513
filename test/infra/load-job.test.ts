import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadJob } from '../../src/local/load-job.js';

const root = mkdtempSync(join(tmpdir(), 'load-job-'));
const folder = join(root, '100% odd name');
mkdirSync(folder);
afterAll(() => rmSync(root, { recursive: true }));

function write(name, ...lines) {
  writeFileSync(join(folder, name), lines.join('\n'));
  return join(folder, name);
}

const IMPORT = `import { source, tumbling } from 'kinesis-join';`;
const JOIN = `source('a', { key: (e) => e.k }).join(source('b', { key: (e) => e.k }))`;

test('loads TypeScript and its imports from a folder where the package is not installed', () => {
  write('size.ts', `export const size: string = '5s';`);
  const plan = loadJob(
    write(
      'job.ts',
      IMPORT,
      `import { basename } from 'node:path';`,
      `import { size } from './size.js';`,
      `export default ${JOIN}.window(tumbling(size)).apply(() => [basename(import.meta.url), new Date(0)]);`,
    ),
  );
  expect(plan.windows.size).toBe(5000);
  expect(plan.combine.call()).toEqual(['job.ts', expect.any(Date)]);
});

test('loads CommonJS', () => {
  const file = write(
    'job.cjs',
    `const { source } = require('kinesis-join');`,
    `module.exports = ${JOIN}.latest().apply((a) => a);`,
  );
  expect(loadJob(file).kind).toBe('latest');
});

test.each([
  ['a syntax error', [IMPORT, 'const a = ;'], /bad\.ts:2:11: Unexpected ";"/],
  [
    'a missing import',
    [`import x from './gone.js';`, 'x();'],
    /bad\.ts:1:15: Could not resolve ".\/gone.js"/,
  ],
  ['top-level await', [IMPORT, 'await 1;'], /bad\.ts:2:1: A job file cannot use top-level await/],
  ['a throw', [IMPORT, '', `throw new Error('no');`], /odd name\/bad\.ts:3:7: no$/],
  ['a thrown string', [`throw 'no';`], /bad\.ts: no$/],
  [
    'a wrong option',
    [IMPORT, '', '', `tumbling('5 parsecs');`],
    /bad\.ts:4:1: tumbling\(\): size .*5 parsecs/,
  ],
  ['only named exports', ['export const job = 1;'], /bad\.ts has no default export/],
  ['an empty file', [], /bad\.ts has no default export/],
  ['an unfinished job', [IMPORT, `export default ${JOIN};`], /bad\.ts must be a join that ends in apply/],
])('explains %s', (_, lines, message) => {
  expect(() => loadJob(write('bad.ts', ...lines))).toThrow(message);
});

test('explains a missing file, and a folder', () => {
  expect(() => loadJob(join(folder, 'gone.ts'))).toThrow(/There is no job file at .*gone\.ts/);
  expect(() => loadJob(folder)).toThrow('There is no job file');
});
