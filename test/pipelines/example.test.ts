import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cli } from '../cli/cli.js';
import { FOLDER, inOrder, STREAMS, TABLES, UNPAID } from './unpaid-by-store.js';

const parseLines = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

const folder = mkdtempSync(join(tmpdir(), 'unpaid-'));
afterAll(() => rmSync(folder, { recursive: true }));

test('the example counts unpaid orders for each store and local day, on files', async () => {
  const unpriced = join(folder, 'unpriced.jsonl');
  const { code, stdout } = await cli([
    ...['run', `${FOLDER}/job.ts`, '--side-output', `unpriced=${unpriced}`],
    ...TABLES.flatMap((name) => ['--load', `${name}=${FOLDER}/${name}.jsonl`]),
    ...STREAMS.flatMap((name) => ['--input', `${name}=${FOLDER}/${name}.jsonl`]),
  ]);
  expect(code).toBe(0);
  expect(inOrder(parseLines(stdout))).toEqual(UNPAID);
  expect(parseLines(readFileSync(unpriced, 'utf8')).map(({ value }) => value.id)).toEqual(['o7']);
});
