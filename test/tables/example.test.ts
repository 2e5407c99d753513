import { readFileSync } from 'node:fs';
import { testJob } from 'kinesis-join/testing';
import { keepOrdersIn } from '../../examples/order-view/consumer.js';
import job from '../../examples/order-view/job.js';
import { cli } from '../cli/cli.js';
import { parseLines } from '../local/scratch.js';
import { startDynalite } from './dynamodb.js';
import { INPUT_FLAGS, ORDER_VIEW } from './order-view.js';

test('the order view runs on files', async () => {
  const { code, stdout, stderr } = await cli([
    'run',
    'examples/order-view/job.ts',
    ...INPUT_FLAGS,
    '--final',
  ]);
  expect({ code, stderr }).toMatchObject({ code: 0 });
  expect(parseLines(stdout).map(({ key, value }) => [key, value])).toEqual(Object.entries(ORDER_VIEW));
});

test('its consumer comes to the same view from results that are reversed, repeated and raced', async () => {
  const driver = testJob(job);
  for (const input of ['orders', 'lines', 'customers']) {
    const text = readFileSync(`examples/order-view/${input}.jsonl`, 'utf8');
    for (const change of parseLines(text)) await driver.push(input, change);
  }
  const Records = driver.results.map((result) => ({ kinesis: { data: btoa(JSON.stringify(result)) } }));
  const dynamodb = await startDynalite();
  try {
    await dynamodb.create('shop', 'pk');
    const handler = keepOrdersIn(dynamodb.client, 'shop');
    await Promise.all([
      handler({ Records: Records.toReversed() }),
      handler({ Records: Records.slice(0, -1) }),
    ]);
    await handler({ Records: Records.slice(0, 4) });
    const stored = (await dynamodb.items('shop')).map(({ pk, orderJson }) => [
      pk.slice(6),
      JSON.parse(orderJson),
    ]);
    expect(Object.fromEntries(stored)).toEqual({ ...ORDER_VIEW, 103: null });
  } finally {
    await dynamodb.stop();
  }
});
