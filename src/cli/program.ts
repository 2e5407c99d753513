import { Command, CommanderError } from 'commander';
import { inspect } from 'node:util';
import { messageOf } from '../support/show.js';
import { addEstimate } from './commands/estimate.js';
import { addInit } from './commands/init.js';
import { addLoad } from './commands/load.js';
import { addRedrive } from './commands/redrive.js';
import { addRun } from './commands/run.js';
import { addSend } from './commands/send.js';
import { addStatus } from './commands/status.js';
import { addTail } from './commands/tail.js';
import { ownPackage } from './own-package.js';
import { isClosedPipe, type StandardStreams, Terminal } from './terminal.js';

const COMMANDS = [addInit, addRun, addStatus, addSend, addTail, addLoad, addRedrive, addEstimate];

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
  for (const add of COMMANDS) add(program, terminal);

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
