import { Writable } from 'node:stream';
import { runCli } from '../../src/cli/program.js';

export function collector() {
  const stream = new Writable({
    write(chunk, _, done) {
      stream.text += chunk;
      done();
    },
  });
  stream.text = '';
  return stream;
}

/** Runs a command in this process. */
export async function cli(args, { stdout = collector(), stderr = collector() } = {}) {
  const code = await runCli(args, { stdout, stderr });
  return { code, stdout: stdout.text, stderr: stderr.text };
}
