import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { connect } from './account.js';
import { cdk, localEnvironment, run } from './commands.js';
import { startEmulator } from './emulator.js';

export const parseLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** A bootstrapped account on an emulator of its own, with the CDK's commands and this package's aimed at it. */
export async function openAccount() {
  const folder = mkdtempSync(join(tmpdir(), 'kinesis-join-deploy-'));
  const emulator = await startEmulator(folder);
  const account = connect(emulator.endpoint);
  const env = localEnvironment(emulator.endpoint);

  const assembly = join(folder, 'cdk.out');

  function deploy(app, context = {}) {
    const flags = Object.entries(context).flatMap(([name, value]) => ['--context', `${name}=${value}`]);
    const quietly = ['--require-approval', 'never', '--progress', 'errors-only'];
    return cdk(['deploy', '--all', '--app', app, '--output', assembly, ...quietly, ...flags], { env });
  }

  /** Destroys the stacks of the last deploy. */
  const destroy = () => cdk(['destroy', '--all', '--force', '--app', assembly], { env });

  /** Gives the JSON that a command prints. */
  async function cli(...args) {
    const { stdout } = await run('node', ['--import', 'tsx', 'src/cli/main.ts', ...args], {
      env,
      timeout: 120_000,
    });
    return args.includes('--json') ? JSON.parse(stdout) : parseLines(stdout);
  }

  async function close() {
    account.close();
    await emulator.stop();
    if (process.env.KEEP_DEPLOY_LOG) console.log(`The emulator's log is in ${folder}`);
    else rmSync(folder, { recursive: true });
  }

  try {
    // Away from cdk.json, so that no app is synthesized.
    await run(
      resolve('node_modules/.bin/cdk'),
      ['bootstrap', 'aws://000000000000/us-east-1', '--no-notices'],
      { env, cwd: folder },
    );
  } catch (error) {
    await close();
    throw error;
  }
  return { ...account, folder, endpoint: emulator.endpoint, deploy, destroy, cli, close };
}
