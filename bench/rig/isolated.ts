import { build } from 'esbuild';
import { fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const BUILT = here(`../../node_modules/.cache/bench/${process.pid}`);

/** The version of Node that Lambda runs, as scripts/install-deploy-tools.sh installs it. */
export const LAMBDA_NODE = here('../../.venv/lambda/node_modules/node/bin/node');

/** Collecting on the main thread takes less CPU in all, and puts that work inside the spans that are timed. */
const ONE_THREAD = '--single-threaded-gc';
/** Lambda's own settings for a 1 GB function: nine tenths for the heap, and a tenth for its two young halves. */
const [LAMBDA_HEAP, LAMBDA_YOUNG] = ['--max-old-space-size=922', '--max-semi-space-size=51'];
const MANY_INSTANCES = [ONE_THREAD, LAMBDA_YOUNG, '--max-old-space-size=6000'];
const ONE_INSTANCE = [ONE_THREAD, LAMBDA_YOUNG, LAMBDA_HEAP];

/** Nothing may look for AWS settings or credentials on this machine. */
export const OFFLINE = {
  PATH: process.env.PATH,
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/nonexistent',
  AWS_SHARED_CREDENTIALS_FILE: '/nonexistent',
};

let built;
process.on('exit', () => rmSync(BUILT, { recursive: true, force: true }));

/** Runs from a bundle, as the deployed functions do. */
export async function measure(kind, load, flags = []) {
  await (built ??= build({
    entryPoints: [here('measure.ts')],
    outdir: BUILT,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    external: ['esbuild'],
    platform: 'node',
    format: 'esm',
    mainFields: ['module', 'main'],
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
  }));
  const options = {
    execPath: LAMBDA_NODE,
    execArgv: [...(kind === 'memory' ? ONE_INSTANCE : MANY_INSTANCES), ...flags],
    env: OFFLINE,
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  };
  return new Promise((resolve, reject) => {
    let figures;
    fork(`${BUILT}/measure.mjs`, [kind, JSON.stringify(load)], options)
      .on('message', (message) => (figures = message))
      .on('exit', (code) =>
        figures ? resolve(figures) : reject(new Error(`Measuring ${load.workload} ended with code ${code}`)),
      );
  });
}
