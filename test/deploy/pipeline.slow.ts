// The example of a whole pipeline, deployed as its own app on the emulator.
import { readFileSync } from 'node:fs';
import { jest } from '@jest/globals';
import { FOLDER, inOrder, STREAMS, TABLES, UNPAID } from '../pipelines/unpaid-by-store.js';
import { eventually } from './emulator.js';
import { openAccount, parseLines } from './stacks.js';

/** The last day closes only once the inputs are found to be idle, which may take a scheduled run. */
const IDLE_TIMEOUT_MS = 300_000;
jest.setTimeout(600_000);

let account;

beforeAll(async () => {
  account = await openAccount();
  await account.deploy(`npx tsx ${FOLDER}/app.ts`);
});

afterAll(() => account?.close());

test('five inputs and every step take one state table, and no stream but theirs and the output', async () => {
  expect(await account.tables()).toHaveLength(1);
  expect(await account.streams()).toHaveLength(TABLES.length + STREAMS.length + 1);
});

test('the sample files give the answer that they give in a run on files', async () => {
  const rows = TABLES.flatMap((name) => ['--input', `${name}=${FOLDER}/${name}.jsonl`]);
  await account.cli('load', '--stack', 'Shop', ...rows);
  const job = await account.job('Shop/Unpaid');
  for (const name of STREAMS)
    await job.put(name, ...parseLines(readFileSync(`${FOLDER}/${name}.jsonl`, 'utf8')));
  await eventually(async () => {
    const byId = new Map((await job.results()).map((result) => [result.id, result]));
    expect(inOrder([...byId.values()])).toEqual(UNPAID);
  }, IDLE_TIMEOUT_MS);
});
