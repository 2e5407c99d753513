// One stack's life on the emulator, in order: each test starts from where the last one ended.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { connect } from './account.js';
import { cdk, localEnvironment, run } from './commands.js';
import { eventually, startEmulator } from './emulator.js';

const SCHEDULE_TIMEOUT_MS = 200_000;
jest.setTimeout(300_000);

const folder = mkdtempSync(join(tmpdir(), 'kinesis-join-deploy-'));
const HOUR_START = Math.floor(Date.now() / 3_600_000) * 3_600_000 - 3_600_000;
let emulator, account;

function cdkOn(app, ...args) {
  const flags = ['--app', `npx tsx ${app}`, '--output', join(folder, 'cdk.out')];
  return cdk([...args, ...flags], { env: localEnvironment(emulator.endpoint) });
}

function deploy(context = {}, app = 'test/deploy/app.ts') {
  const flags = Object.entries(context).flatMap(([name, value]) => ['--context', `${name}=${value}`]);
  return cdkOn(app, 'deploy', '--require-approval', 'never', '--progress', 'errors-only', ...flags);
}

const parseLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Runs a command against the enrichment job, and gives the JSON that it prints. */
async function cli(...args) {
  const command = ['--import', 'tsx', 'src/cli/main.ts', ...args, '--stack', 'Joins', '--job', 'Enrich'];
  const { stdout } = await run('node', command, {
    env: localEnvironment(emulator.endpoint),
    timeout: 120_000,
  });
  return args.includes('--json') ? JSON.parse(stdout) : parseLines(stdout);
}

const values = async (job) => (await job.results()).map(({ value }) => value).sort();

beforeAll(async () => {
  emulator = await startEmulator(folder);
  account = connect(emulator.endpoint);
  await cdkOn('test/deploy/app.ts', 'bootstrap');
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

afterAll(async () => {
  account?.close();
  await emulator?.stop();
  if (process.env.KEEP_DEPLOY_LOG) console.log(`The emulator's log is in ${folder}`);
  else rmSync(folder, { recursive: true });
});

test("the bundle runs on Node 24, with the user's middleware", async () => {
  const enrich = await account.job('Joins/Enrich');
  expect(await enrich.invoke({ ping: true })).toMatch(/^pong from v24\./);
});

test('an enrichment', async () => {
  const enrich = await account.job('Joins/Enrich');
  await enrich.put('campaigns', { id: 1, name: 'Spring' });
  await enrich.put('clicks', { user: 'ann', campaign: { id: 1 } }, { user: 'bob', campaignId: 1 });
  await eventually(async () => expect(await values(enrich)).toEqual(['first: ann saw Spring']));
});

test('an interval join into a table, padded once its inputs go quiet', async () => {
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
  await deploy({ enrich: 'enrich-fixed' });
  const enrich = await account.job('Joins/Enrich');
  await enrich.put('clicks', { user: 'cy', campaignId: 1 });
  await eventually(async () => expect(await values(enrich)).toContain('fixed: cy saw Spring'));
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
  await deploy({}, `${example}/app.ts`);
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
  await expect(deploy({ enrich: 'enrich-fixed', window: '2s' })).rejects.toThrow(/stateVersion/);
  expect((await account.job('Joins/Window')).revision).toBe(before.revision);
});

test('a new stateVersion takes the change, reads the inputs again, and keeps the old table', async () => {
  const before = await account.job('Joins/Window');
  await deploy({ enrich: 'enrich-fixed', window: '2s', stateVersion: 2 });
  const after = await account.job('Joins/Window');
  expect(after.table).not.toBe(before.table);
  expect(await account.tables()).toEqual(expect.arrayContaining([before.table, after.table]));
  await eventually(async () => expect(await values(after)).toContainEqual(['b', 'x']), SCHEDULE_TIMEOUT_MS);
});

test('destroying the stack leaves only its tables', async () => {
  const tables = await account.tables();
  await cdkOn('test/deploy/app.ts', 'destroy', 'Joins', '--force');
  expect(await account.tables()).toEqual(tables);
  expect(
    [...(await account.streams()), ...(await account.functions()).map((it) => it.FunctionName)].filter(
      (name) => /^joins/i.test(name),
    ),
  ).toEqual([]);
});
