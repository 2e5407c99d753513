import type { Command } from 'commander';
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { canBeReadTwice, readFileRecords } from '../../local/file-records.js';
import { checkReadable, type InputFile } from '../../local/input-files.js';
import { LOAD_SHARD } from '../../runtime/ingest.js';
import { namedFiles } from '../arguments.js';
import { findJob, type StackFlags, streamOfInput, withStackFlags } from '../deployed/find-job.js';
import { ingestRows, type Row } from '../deployed/invoke.js';
import { SkippedLines } from '../deployed/skipped-lines.js';
import type { Terminal } from '../terminal.js';
import { count } from '../wording.js';

interface LoadFlags extends StackFlags {
  readonly input: InputFile[];
  readonly json?: boolean;
}

export function addLoad(program: Command, terminal: Terminal): void {
  withStackFlags(program.command('load'))
    .summary("fill a deployed job's table from a file")
    .description(
      'Load the rows that existed before the stream did into the table of a latest() or asOf() join, or into a ' +
        'broadcast. It is safe beside live traffic, and safe to run again: rows already loaded are skipped.',
    )
    .requiredOption(
      '--input <NAME=FILE>',
      "plain rows, whatever the source's format (repeatable)",
      namedFiles,
    )
    .option('--json', 'print the outcome as JSON')
    .addHelpText('after', '\nExample:\n  kinesis-join load --stack AdClicks --input campaigns=campaigns.csv')
    .action((flags: LoadFlags) => load(flags, terminal));
}

async function load(flags: LoadFlags, terminal: Terminal): Promise<void> {
  const totalBytes = checkReadable(flags.input);
  const pipe = flags.input.find(({ file }) => !canBeReadTwice(file));
  if (pipe) throw new Error(`load reads its file twice, and ${pipe.file} is a pipe. Save it to a file first`);
  const job = await findJob(flags);
  for (const { name } of flags.input) streamOfInput(job, name);

  const skipped = new SkippedLines(terminal);
  let rows = 0;
  async function* rowsOf(file: string, onBytes: (bytes: number) => void): AsyncGenerator<Row> {
    let ordinal = 0;
    for await (const { line, data, problem } of readFileRecords(file, [], { onBytes, warn: terminal.warn })) {
      ordinal++;
      if (problem) {
        skipped.add(file, line, problem);
      } else {
        rows++;
        yield { ordinal, data, file, line };
      }
    }
  }

  await terminal.withProgress(totalBytes, async (onBytes) => {
    for (const { name, file } of flags.input) {
      await ingestRows(job, name, LOAD_SHARD + (await hashOf(file)), rowsOf(file, onBytes), Date.now());
    }
  });
  if (flags.json) await terminal.printJson({ rows, skipped: skipped.lines });
  else
    terminal.note(
      `Loaded ${count(rows, 'row')}${skipped.remark}. Any that the job could not read are in 'rejected'`,
    );
  if (rows === 0 && skipped.lines.length > 0) throw new Error('Every line is broken');
}

/** The same content is the same shard, whose progress the job remembers. */
async function hashOf(file: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(file)) hash.update(chunk as Buffer);
  return hash.digest('hex').slice(0, 32);
}
