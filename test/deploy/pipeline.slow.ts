// The example of a whole pipeline, deployed as its own app on the emulator.
import { readFileSync } from 'node:fs';
import { jest } from '@jest/globals';
import { FOLDER, inOrder, STREAMS, TABLES, UNPAID } from '../pipelines/unpaid-by-store.js';
import { eventually } from './emulator.js';
import { openAccount, parseLines } from './stacks.js';

/** Shards with no events must be found to be idle, which may take a scheduled run. */
const IDLE_TIMEOUT_MS = 300_000;
const DAYS_LATER = '2024-04-03T00:00:00Z';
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
  // A stream has no end, so it takes later events to close the last days. Neither of these is counted.
  await job.put('orders', { id: 'later', test: true, placedAt: DAYS_LATER });
  await job.put('payments', { orderId: 'later', cents: 0, paidAt: DAYS_LATER });
  await eventually(async () => {
    const byId = new Map((await job.results()).map((result) => [result.id, result]));
    expect(inOrder([...byId.values()])).toEqual(UNPAID);
  }, IDLE_TIMEOUT_MS);
});
