// Builds the last release of format 1 from git history, as an engine for the simulator.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MINUTE } from '../../../src/job/duration.js';
import { systemClock } from '../../../src/support/clock.js';
import { dynamoDBOver, kinesisOver } from './sdk-adapter.js';

const COMMIT = 'a6f368a';
const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const CACHE = join(ROOT, 'node_modules/.cache/kinesis-join');
const BUNDLE = join(CACHE, `release-${COMMIT}.mjs`);
const ENTRY = `
  export * as api from './src/index.ts';
  export { createHandlers } from './lambdas/handlers.ts';
  export { inputsOf } from './src/job/plan.ts';
  export { readStatus } from './src/runtime/status.ts';
  export { Table } from './src/state/table.ts';`;

export const hasRelease =
  existsSync(BUNDLE) ||
  spawnSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: ROOT }).status === 0;

export const NO_RELEASE = `Upgrades from format 1 are skipped: git history lacks commit ${COMMIT}`;

async function build() {
  const esbuild = await import('esbuild');
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, 'source-'));
  try {
    const archive = execFileSync('git', ['archive', COMMIT, 'src', 'lambdas'], {
      cwd: ROOT,
      maxBuffer: 2 ** 26,
    });
    execFileSync('tar', ['-x'], { cwd: folder, input: archive });
    const outfile = join(folder, 'bundle.mjs');
    await esbuild.build({
      stdin: { contents: ENTRY, resolveDir: folder },
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      target: 'node20',
      tsconfigRaw: {},
      outfile,
    });
    // Several test processes may build at once.
    renameSync(outfile, BUNDLE);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function load() {
  if (!hasRelease) throw new Error(NO_RELEASE);
  if (!existsSync(BUNDLE)) await build();
  const { api, createHandlers, inputsOf, readStatus, Table } = await import(BUNDLE);
  return {
    api,
    inputsOf,
    fireTimeout: MINUTE,
    readsData: true,
    readStatus: (table) => readStatus(new Table(dynamoDBOver({ table: () => table }), 'state', systemClock)),
    createHandlers: (plan, deployment, services) =>
      createHandlers(plan, deployment, {
        ...services,
        dynamodb: dynamoDBOver(services),
        kinesis: kinesisOver(services),
        telemetry: {
          ...services.telemetry,
          watermarkLag: (lag) => services.telemetry.lag('WatermarkLag', lag),
        },
      }),
  };
}

let loading;

export function loadRelease() {
  return (loading ??= load());
}
