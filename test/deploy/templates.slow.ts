import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cdk, run } from './commands.js';

/** A redundant DependsOn, which CDK writes from every function to its role. */
const IGNORED = ['--ignore-checks', 'W3005'];

const folder = mkdtempSync(join(tmpdir(), 'kinesis-join-lint-'));
afterAll(() => rmSync(folder, { recursive: true }));

test.each([
  ['AdClicks', []],
  ['Orders', ['--app', 'npx tsx examples/order-payment-shipment/app.ts']],
  ['Joins', ['--app', 'npx tsx test/deploy/app.ts']],
])('%s synthesizes offline and passes cfn-lint', async (stack, flags) => {
  await cdk(['synth', '--quiet', '--output', folder, ...flags]);
  const { stdout } = await run('.venv/bin/cfn-lint', [join(folder, `${stack}.template.json`), ...IGNORED]);
  expect(stdout).toBe('');
});
