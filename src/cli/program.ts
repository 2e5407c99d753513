import { Command, CommanderError } from 'commander';
import { inspect } from 'node:util';
import { messageOf } from '../support/show.js';
import { ownPackage } from './own-package.js';
import { isClosedPipe, type StandardStreams, Terminal } from './terminal.js';

/** Loading a command's SDK clients takes longer than a small run, so only the one that is asked for is loaded. */
const COMMANDS = new Map<string, () => Promise<(program: Command, terminal: Terminal) => void>>([
  ['init', async () => (await import('./commands/init.js')).addInit],
  ['run', async () => (await import('./commands/run.js')).addRun],
  ['status', async () => (await import('./commands/status.js')).addStatus],
  ['send', async () => (await import('./commands/send.js')).addSend],
  ['tail', async () => (await import('./commands/tail.js')).addTail],
  ['load', async () => (await import('./commands/load.js')).addLoad],
  ['redrive', async () => (await import('./commands/redrive.js')).addRedrive],
  ['estimate', async () => (await import('./commands/estimate.js')).addEstimate],
]);

/** Runs one command, and gives its exit code. */
export async function runCli(args: readonly string[], streams: StandardStreams): Promise<number> {
  const terminal = new Terminal(streams);
  const { description, version } = ownPackage();
  const program = new Command('kinesis-join')
    .description(description)
    .version(version)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => streams.stdout.write(text),
      writeErr: (text) => streams.stderr.write(text),
    });
  const named = COMMANDS.get(args[0] ?? '');
  for (const load of named ? [named] : COMMANDS.values()) (await load())(program, terminal);

  try {
    await program.parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    if (isClosedPipe(error)) return 0;
    const detail = process.env.KINESIS_JOIN_DEBUG
      ? inspect(error)
      : messageOf(error) || inspect(error, { depth: 0 });
    terminal.note(`error: ${detail}`);
    return 1;
  }
}
