import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleJob } from '../infra/bundle.js';
import { DEPLOYMENT_VARIABLE } from '../src/runtime/deployment.js';
import { LAMBDA_NODE, OFFLINE } from './rig/isolated.js';

const RUNS = 9;

const START = `
  await import('./index.mjs');
  await new Promise(setImmediate);
  console.log(performance.now());
`;

/** From the start of the process until the example job's handlers and clients exist: the median of several. */
export function measureColdStart() {
  const { code } = bundleJob(fileURLToPath(new URL('../examples/ad-clicks/job.ts', import.meta.url)));
  const folder = mkdtempSync(join(tmpdir(), 'cold-start-'));
  writeFileSync(join(folder, 'index.mjs'), code);
  writeFileSync(join(folder, 'start.mjs'), START);
  const deployment = {
    table: 'state',
    inputs: { clicks: { stream: 'a' }, campaigns: { stream: 'b' } },
    output: { stream: 'c' },
  };
  const env = {
    ...OFFLINE,
    AWS_REGION: 'us-east-1',
    AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
    [DEPLOYMENT_VARIABLE]: JSON.stringify(deployment),
  };
  const times = Array.from({ length: RUNS }, () =>
    Number(execFileSync(LAMBDA_NODE, ['start.mjs'], { cwd: folder, env })),
  );
  rmSync(folder, { recursive: true });
  return {
    bundleBytes: Buffer.byteLength(code),
    coldStartMs: Math.round(times.sort((a, b) => a - b)[RUNS >> 1]),
  };
}
