import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { localEnvironment } from './commands.js';

/** Retries `attempt` until it stops throwing. */
export async function eventually(attempt, timeoutMs = 60_000) {
  for (const deadline = Date.now() + timeoutMs; ; await sleep(500)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts ministack on loopback, with its files and its log in `folder`. It runs functions on Node 24. */
export async function startEmulator(folder) {
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const log = openSync(join(folder, 'ministack.log'), 'w');
  const emulator = spawn(resolve('.venv/bin/ministack'), {
    cwd: folder,
    stdio: ['ignore', log, log],
    detached: true,
    env: {
      ...localEnvironment(endpoint),
      PATH: resolve('.venv/lambda/node_modules/.bin') + delimiter + process.env.PATH,
      TMPDIR: folder,
      BIND_HOST: '127.0.0.1',
      MINISTACK_HOST: '127.0.0.1',
      GATEWAY_PORT: String(port),
      IOT_MTLS_ENABLED: '0',
      SFTP_ENABLED: '0',
      // With a Docker daemon in reach, it would remove the containers of any other ministack.
      DOCKER_HOST: `unix://${folder}/no-docker.sock`,
    },
  });
  const exited = once(emulator, 'exit');
  const stop = async () => {
    if (emulator.exitCode === null) process.kill(-emulator.pid, 'SIGKILL'); // Its group holds the functions too.
    await exited;
  };
  try {
    await eventually(() => fetch(`${endpoint}/_ministack/health`));
  } catch (error) {
    await stop();
    throw error;
  }
  return { endpoint, stop };
}
