import type { Command } from 'commander';
import { readStatus } from '../../runtime/status.js';
import type { SideOutputs } from '../../state/side-outputs.js';
import { describeStatus } from '../deployed/describe-status.js';
import { findJob, type StackFlags, withStackFlags } from '../deployed/find-job.js';
import type { Terminal } from '../terminal.js';

export function addStatus(program: Command, terminal: Terminal): void {
  withStackFlags(program.command('status'))
    .summary('show why a deployed job is, or is not, giving results')
    .description(
      "Show a deployed job's watermark, which shard holds it back and why, the time settings in force, and what each step waits for.",
    )
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  kinesis-join status --stack AdClicks')
    .action(async (flags: StackFlags & { json?: boolean }) => {
      const { table, sideOutputs: stored, functions } = await findJob(flags);
      const [status, sideOutputs] = await Promise.all([readStatus(table), storedSideOutputs(stored)]);
      if (flags.json) return terminal.printJson({ ...status, sideOutputs, functions });
      return terminal.print(describeStatus(status, sideOutputs, functions.fire, Date.now()));
    });
}

/** The side outputs that hold records now. */
async function storedSideOutputs(stored: SideOutputs): Promise<string[]> {
  const names: string[] = [];
  for (const name of await stored.names()) {
    const { done } = await stored.read(name)[Symbol.asyncIterator]().next();
    if (!done) names.push(name);
  }
  return names;
}
