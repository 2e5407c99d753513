import { GetRecordsCommand, GetShardIteratorCommand } from '@aws-sdk/client-kinesis';
import { execFile, spawn } from 'node:child_process';
import { mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { startServers } from '../support/servers.js';
import { cli } from '../cli/cli.js';

const valuesIn = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).value);

async function run(example, files, ...flags) {
  const inputs = files.flatMap((file) => ['--input', `${file.split('.')[0]}=examples/${example}/${file}`]);
  const { code, stdout } = await cli(['run', `examples/${example}/job.ts`, ...inputs, ...flags]);
  expect(code).toBe(0);
  return valuesIn(stdout);
}

test("npm start gives each click its campaign's name at that moment", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--import=tsx',
    'examples/ad-clicks/start.ts',
  ]);
  const names = Object.fromEntries(valuesIn(stdout).map(({ id, campaignName }) => [id, campaignName]));
  expect(names).toMatchObject({
    'click-3': 'Boots launch',
    'click-6': 'Boots spring sale',
    'click-10': 'Unknown campaign',
    'click-18': 'Boots last chance',
  });
});

test('the feed puts generated traffic on streams', async () => {
  const servers = await startServers();
  await Promise.all(['clicks', 'campaigns'].map((name) => servers.createStream(name, 1)));
  const env = {
    AWS_ENDPOINT_URL: servers.endpoints.kinesis,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  const feed = spawn(
    process.execPath,
    ['--import=tsx', 'examples/ad-clicks/feed.ts', 'clicks', 'campaigns'],
    { env },
  );
  try {
    for await (const line of createInterface(feed.stdout)) if (line.startsWith('clicks')) break;
    const from = { StreamName: 'clicks', ShardId: 'shardId-000000000000', ShardIteratorType: 'TRIM_HORIZON' };
    const { ShardIterator } = await servers.kinesis.send(new GetShardIteratorCommand(from));
    const { Records } = await servers.kinesis.send(new GetRecordsCommand({ ShardIterator }));
    expect(JSON.parse(Buffer.from(Records[0].Data))).toMatchObject({
      id: 'click-1',
      campaignId: 'campaign-1',
    });
  } finally {
    feed.kill();
    await servers.stop();
  }
});

test('the control stream filters the words', async () => {
  expect(await run('word-filter', ['control.jsonl', 'words.jsonl'])).toEqual(['data', 'artisans']);
});

test('the hand-written left join waits for an account, and reports a payment that has none', async () => {
  const unmatched = join(mkdtempSync(join(tmpdir(), 'example-')), 'unmatched.jsonl');
  const values = await run(
    'hand-written-left-join',
    ['payments.jsonl', 'accounts.jsonl'],
    '--side-output',
    `unmatched=${unmatched}`,
  );
  expect(values.map(({ id, owner }) => [id, owner])).toEqual([
    ['p1', 'Bakery'],
    ['p2', 'Garage'],
  ]);
  expect(valuesIn(readFileSync(unmatched, 'utf8')).map(({ id }) => id)).toEqual(['p3']);
});

test('orders shipped late or never are overdue', async () => {
  expect(
    (await run('unshipped-orders', ['orders.csv', 'shipments.csv'])).map(({ overdue }) => overdue),
  ).toEqual(['o2', 'o3']);
});

test('orders, payments and shipments join through two jobs', async () => {
  expect(await run('order-payment-shipment', ['orders.jsonl', 'payments.jsonl', 'shipments.jsonl'])).toEqual([
    { orderId: 'o2', item: 'tent', amount: 310, carrier: null },
    { orderId: 'o1', item: 'boots', amount: 120, carrier: 'rail' },
  ]);
});
