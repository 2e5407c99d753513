import { execFile } from 'node:child_process';
import { devNull } from 'node:os';
import { promisify } from 'node:util';

export const CREDENTIALS = { accessKeyId: 'test', secretAccessKey: 'test' };
export const REGION = 'us-east-1';
/** A loopback port with no server, for commands that must work offline. */
const NOWHERE = 'http://127.0.0.1:9';

/** This process's environment with every AWS setting replaced, so that nothing can reach a real account. */
export function localEnvironment(endpoint = NOWHERE) {
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(AWS|CDK)_/.test(name))),
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_REGION: REGION,
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    AWS_EC2_METADATA_DISABLED: 'true',
    CDK_DISABLE_CLI_TELEMETRY: 'true',
  };
}

/** Gives a command's `stdout` and `stderr`, or throws an error that shows both. */
export async function run(command, args, options = {}) {
  try {
    return await promisify(execFile)(command, args, {
      env: localEnvironment(),
      maxBuffer: 2 ** 26,
      ...options,
    });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

export const cdk = (args, options) => run('npx', ['--no', '--', 'cdk', ...args, '--no-notices'], options);
