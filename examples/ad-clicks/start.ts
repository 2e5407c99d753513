// `npm start`: writes a little generated traffic to files, and runs the job on them.
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runCli } from '../../src/cli/program.js';
import { adTraffic } from './generate.js';

const EVENTS = 28;

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

const folder = mkdtempSync(join(tmpdir(), 'ad-clicks-'));
try {
  const traffic = adTraffic(Date.UTC(2024, 2, 5, 10));
  for (let written = 0; written < EVENTS; written++) {
    const { input, event } = traffic.next().value;
    appendFileSync(join(folder, `${input}.jsonl`), `${JSON.stringify(event)}\n`);
  }
  const job = fileURLToPath(new URL('job.ts', import.meta.url));
  const inputs = ['campaigns', 'clicks'].flatMap((input) => [
    '--input',
    `${input}=${join(folder, input)}.jsonl`,
  ]);
  process.exitCode = await runCli(['run', job, ...inputs], process);
} finally {
  rmSync(folder, { recursive: true });
}
