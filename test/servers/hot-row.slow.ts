import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

test.each(['interval', 'latest'])('one row matches 100,000 events within 512 MB: %s', async (kind) => {
  const script = fileURLToPath(new URL('hot-row.ts', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--import=tsx',
    '--max-old-space-size=300',
    script,
    kind,
  ]);
  const { matchedOnce, megabytes } = JSON.parse(stdout);
  expect(matchedOnce).toBe(100_000);
  expect(megabytes).toBeLessThan(512);
});
