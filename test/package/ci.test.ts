// Runs a copy of .ci/run, with programs that only note how they were called in place of npm and Python.
import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { scratch } from '../local/scratch.js';

const files = scratch();
for (const program of ['npm', 'python3'])
  chmodSync(files.write(`bin/${program}`, `#!/bin/sh\necho "${program} $*"\n`), 0o755);

function ci(place, env = {}) {
  const script = files.write(`${place}/clone/.ci/run`, readFileSync('.ci/run', 'utf8'));
  const PATH = files.path('bin') + delimiter + process.env.PATH;
  return spawnSync('bash', [script], { env: { PATH, ...env }, encoding: 'utf8' });
}

test('with no outside data, it runs the rest and says what it skipped', () => {
  const { status, stdout } = ci('alone');
  expect(status).toBe(0);
  expect(stdout).toMatch(/npm run format:check.*npm test.*npm run test:deploy.*Skipped test:data/s);
  expect(stdout).not.toContain('npm run test:data');
});

test('with the data beside it, it skips nothing', () => {
  files.write('beside/shared/data/README.md', '');
  expect(ci('beside').stdout).toMatch(/npm run test:data.*Nothing was skipped/s);
});

test('data that was asked for must be there', () => {
  const { status, stderr } = ci('alone', { KINESIS_JOIN_DATA: files.path('absent') });
  expect([status, stderr]).toEqual([1, expect.stringContaining('is not a folder')]);
});
