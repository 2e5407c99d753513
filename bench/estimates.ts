// What the `estimate` command says of a workload, given over a minute of its traffic and its tables' rows.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { groupBy } from '../src/support/lists.js';
import { LAMBDA_NODE, OFFLINE } from './rig/isolated.js';
import { loadOf, workloadNamed } from './rig/loads.js';

const SAMPLE_SECONDS = 70;
const SAMPLED_AT = Date.UTC(2025, 0, 1);
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Dollars for a million events, by batching window. */
export async function estimateOf(workload, parent) {
  const { events, rows } = workloadNamed(workload);
  const { rate, shards } = loadOf(workload);
  const traffic = { rate, seconds: SAMPLE_SECONDS, seed: 7, startAt: SAMPLED_AT };
  const sample = [...(rows?.(traffic) ?? []), ...events(traffic)].filter(
    ({ arrival }) => arrival >= SAMPLED_AT,
  );

  const folder = mkdtempSync(join(parent, 'estimate-'));
  const job = join(folder, 'job.ts');
  writeFileSync(
    job,
    `import { workloads } from ${JSON.stringify(here('workloads.ts'))};\n` +
      `export default workloads.find(({ name }) => name === '${workload}').job;\n`,
  );
  const inputs = [...groupBy(sample, ({ input }) => input)].flatMap(([input, own]) => {
    const file = join(folder, `${input}.jsonl`);
    writeFileSync(file, own.map(({ json }) => `${json}\n`).join(''));
    return ['--input', `${input}=${file}`];
  });
  const flags = [...inputs, '--rate', String(rate), '--shards', String(shards), '--json'];
  const command = ['--import', 'tsx', here('../src/cli/main.ts'), 'estimate', job, ...flags];
  const { stdout } = await promisify(execFile)(LAMBDA_NODE, command, { env: OFFLINE, cwd: here('..') });
  rmSync(folder, { recursive: true });
  const { windows } = JSON.parse(stdout);
  return Object.fromEntries(
    windows.map(({ seconds, usdPerMillionEvents }) => [seconds, usdPerMillionEvents]),
  );
}
