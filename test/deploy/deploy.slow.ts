// One stack's life on the emulator, in order: each test starts from where the last one ended.
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { MemoryBucket } from '../../src/memory/memory-bucket.js';
import { openBucket } from '../../lambdas/optional/bucket.js';
import { CREDENTIALS, REGION } from './commands.js';
import { eventually } from './emulator.js';
import { openAccount, parseLines } from './stacks.js';

const SCHEDULE_TIMEOUT_MS = 200_000;
jest.setTimeout(600_000);

const APP = 'npx tsx test/deploy/app.ts';
const HOUR_START = Math.floor(Date.now() / 3_600_000) * 3_600_000 - 3_600_000;
let account, folder;

/** What the last deploy that succeeded was given. */
let context = {};
async function deploy(changes) {
  await account.deploy(APP, { ...context, ...changes });
  context = { ...context, ...changes };
}

/** Runs a command against the enrichment job. */
const cli = (...args) => account.cli(...args, '--stack', 'Joins', '--job', 'Enrich');

const values = async (job) => (await job.results()).map(({ value }) => value).sort();

const KEYS = Array.from({ length: 30 }, (_, at) => `key${at}`);
const PADDING_CHARACTERS = 4000;

/** Sends each key of the counting job its `nth` event. Together they are too large for an item of the inbox. */
async function countTo(nth) {
  const counts = await account.job('Joins/Counts');
  const padding = () => randomBytes(PADDING_CHARACTERS / 2).toString('hex');
  await counts.put('events', ...KEYS.map((key) => ({ key, name: key, padding: padding() })));
  const lines = (key) =>
    Array.from({ length: nth }, (_, at) => `${key} is at ${at + 1}, after ${PADDING_CHARACTERS} more`);
  await eventually(async () => {
    const byId = new Map((await counts.results()).map(({ id, value }) => [id, value]));
    expect([...byId.values()].sort()).toEqual(KEYS.flatMap(lines).sort());
  }, SCHEDULE_TIMEOUT_MS);
  return counts;
}

beforeAll(async () => {
  account = await openAccount();
  ({ folder } = account);
  await deploy();

  // Put now, so that the wait for the schedule overlaps the other tests.
  const windows = await account.job('Joins/Window');
  await windows.put(
    'left',
    { key: 'k', time: HOUR_START, name: 'a' },
    { key: 'k', time: HOUR_START + 1000, name: 'b' },
  );
  await windows.put('right', { key: 'k', time: HOUR_START + 999, name: 'x' });
});

afterAll(() => account?.close());

test("the bundle runs on Node 24, with the user's middleware", async () => {
  const enrich = await account.job('Joins/Enrich');
  expect(await enrich.invoke({ ping: true })).toMatch(/^pong from v24\./);
});

test.each([
  ['in memory', () => new MemoryBucket()],
  [
    'on the emulator',
    (name) => openBucket(name, { endpoint: account.endpoint, region: REGION, credentials: CREDENTIALS }),
  ],
])('a bucket %s gives back the bytes put, or nothing', async (_, open) => {
  const bucket = open((await account.job('Joins/ToBus')).bucket);
  const objects = {
    empty: new Uint8Array(),
    'a/b#c d+é?': Uint8Array.of(9, 0, 255, 9).subarray(1, 3),
    large: randomBytes(3_000_000),
  };
  for (const [name, data] of Object.entries(objects)) {
    const original = Buffer.from(data);
    expect(await bucket.get(name)).toBeUndefined();
    await bucket.put(name, data);
    // A write may be sent again, and its caller may then reuse the bytes.
    await bucket.put(name, data);
    data.fill(1);
    expect(original.equals(await bucket.get(name))).toBe(true);
  }
});

test('results go to a FIFO queue, more than a batch of them, and rejected records to a stream', async () => {
  const job = await account.job('Joins/ToQueue');
  const numbers = Array.from({ length: 25 }, (_, n) => n);
  await job.put('numbers', ...numbers.map((n) => ({ key: `key ${n % 3}`, n })), { key: 'bad' });
  await eventually(async () => {
    const doubles = (await account.messages('Doubles')).map(({ value }) => value);
    expect(doubles.sort((a, b) => a - b)).toEqual(numbers.map((n) => 2 * n));
    expect(await job.sideOutput('rejected')).toMatchObject([
      { reason: expect.stringContaining('no number') },
    ]);
  });
});

test("results go to a bus, where a rule picks them out by the job's name", async () => {
  const job = await account.job('Joins/ToBus');
  const numbers = Array.from({ length: 25 }, (_, n) => n);
  await job.put('numbers', ...numbers.map((n) => ({ key: 'k', n })));
  await eventually(async () => {
    const doubles = (await account.messages('Forwarded')).map(({ detail }) => detail.value);
    expect(doubles.sort((a, b) => a - b)).toEqual(numbers.map((n) => 2 * n));
  });
});

test('large batches pass through the bucket', async () => {
  const counts = await countTo(1);
  expect(await counts.objects()).not.toEqual([]);
});

test('an enrichment', async () => {
  const enrich = await account.job('Joins/Enrich');
  await enrich.put('campaigns', { id: 1, name: 'Spring' });
  await enrich.put('clicks', { user: 'ann', campaign: { id: 1 } }, { user: 'bob', campaignId: 1 });
  await eventually(async () => expect(await values(enrich)).toEqual(['first: ann saw Spring']));
});

test('an interval join into a table, with no bucket, padded once its inputs go quiet', async () => {
  const interval = await account.job('Joins/Interval');
  await interval.put(
    'left',
    { key: 'k', time: HOUR_START, name: 'a' },
    { key: 'j', time: HOUR_START, name: 'b' },
  );
  await interval.put('right', { key: 'k', time: HOUR_START + 10, name: 'x' });
  await eventually(async () => expect(await interval.results()).toHaveLength(2), SCHEDULE_TIMEOUT_MS);
  expect((await interval.results()).map(({ value }) => value.S).sort()).toEqual(['["a","x"]', '["b",null]']);
});

test('changed code keeps the state', async () => {
  await deploy({ enrich: 'enrich-fixed', groups: 3 });
  const enrich = await account.job('Joins/Enrich');
  await enrich.put('clicks', { user: 'cy', campaignId: 1 });
  await eventually(async () => expect(await values(enrich)).toContain('fixed: cy saw Spring'));
});

test('more groups keep the state', async () => {
  expect((await countTo(2)).groups).toBe(3);
});

test('status shows the shards of both inputs, and that records were rejected', async () => {
  await eventually(async () => {
    const { shards, sideOutputs } = await cli('status', '--json');
    expect(new Set(shards.map(({ input }) => input))).toEqual(new Set(['clicks', 'campaigns']));
    expect(sideOutputs).toEqual(['rejected']);
  }, SCHEDULE_TIMEOUT_MS);
});

test('redrive sends what the old code rejected through the new', async () => {
  const rejected = () => cli('tail', '--side-output', 'rejected', '--no-follow');
  expect(await rejected()).toMatchObject([{ source: 'clicks', text: expect.stringContaining('bob') }]);
  expect(await cli('redrive', '--json')).toMatchObject({ resent: 1 });
  const enrich = await account.job('Joins/Enrich');
  await eventually(async () => expect(await values(enrich)).toContain('fixed: bob saw Spring'));
  expect(await rejected()).toEqual([]);
});

test('load, send and tail', async () => {
  writeFileSync(join(folder, 'campaigns.csv'), 'id,name\n2,Summer\n');
  writeFileSync(join(folder, 'clicks.csv'), 'user,campaignId\ndee,2\n');
  expect(await cli('load', '--input', `campaigns=${folder}/campaigns.csv`, '--json')).toMatchObject({
    rows: 1,
  });
  expect(await cli('send', '--input', `clicks=${folder}/clicks.csv`, '--json')).toMatchObject({ sent: 1 });
  expect((await cli('tail', '--from-start', '--limit', '4')).map(({ value }) => value).sort()).toEqual([
    'first: ann saw Spring',
    'fixed: bob saw Spring',
    'fixed: cy saw Spring',
    'fixed: dee saw Summer',
  ]);
});

test('the chained example joins three streams', async () => {
  const example = 'examples/order-payment-shipment';
  await account.deploy(`npx tsx ${example}/app.ts`);
  const [paid, shipped] = await Promise.all(['Orders/Paid', 'Orders/Shipped'].map(account.job));
  const eventsOf = (input) => parseLines(readFileSync(`${example}/${input}.jsonl`, 'utf8'));
  await paid.put('orders', ...eventsOf('orders'));
  await paid.put('payments', ...eventsOf('payments'));
  await shipped.put('shipments', ...eventsOf('shipments'));
  const expected = [{ orderId: 'o1', item: 'boots', amount: 120, carrier: 'rail' }];
  await eventually(async () => expect(await values(shipped)).toEqual(expected));
});

test('windows fired by the schedule', async () => {
  const windows = await account.job('Joins/Window');
  const expected = [
    ['a', 'x'],
    ['b', null],
  ];
  await eventually(async () => expect(await values(windows)).toEqual(expected), SCHEDULE_TIMEOUT_MS);
});

test('a changed window fails the deploy, before the running function is touched', async () => {
  const before = await account.job('Joins/Window');
  await expect(deploy({ window: '2s' })).rejects.toThrow(/stateVersion/);
  expect((await account.job('Joins/Window')).revision).toBe(before.revision);
});

test('a new stateVersion takes the change, reads the inputs again, and keeps the old table', async () => {
  const before = await account.job('Joins/Window');
  await deploy({ window: '2s', stateVersion: 2, groups: 2 });
  const after = await account.job('Joins/Window');
  expect(after.table).not.toBe(before.table);
  expect(await account.tables()).toEqual(expect.arrayContaining([before.table, after.table]));
  await eventually(async () => expect(await values(after)).toContainEqual(['b', 'x']), SCHEDULE_TIMEOUT_MS);
});

test('a job in another stack follows its upstream job to the new table', async () => {
  const [windows, chained] = await Promise.all(['Joins/Window', 'Downstream/Chained'].map(account.job));
  expect(chained.upstreamTables).toEqual([windows.table]);
  await eventually(async () => expect(await values(chained)).toContainEqual(['a', 'x']), SCHEDULE_TIMEOUT_MS);
});

test('fewer groups keep the state', async () => {
  expect((await countTo(3)).groups).toBe(2);
});

test('destroying the stacks leaves only their tables and buckets', async () => {
  const kept = () => Promise.all([account.tables(), account.buckets()]);
  const before = await kept();
  await account.destroy();
  expect(await kept()).toEqual(before);
  expect(
    [...(await account.streams()), ...(await account.functions()).map((it) => it.FunctionName)].filter(
      (name) => /^(joins|downstream)/i.test(name),
    ),
  ).toEqual([]);
});
