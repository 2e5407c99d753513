import type { Command } from 'commander';
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { listDataFiles } from '../../files/folder.js';
import { SECOND } from '../../job/duration.js';
import { canBeReadTwice, readFileRecords } from '../../local/file-records.js';
import { checkReadable, type InputFile } from '../../local/input-files.js';
import { LOAD_SHARD } from '../../runtime/ingest.js';
import { shardName, shardNoteOf } from '../../state/inbox.js';
import { messageOf } from '../../support/show.js';
import { namedFiles } from '../arguments.js';
import { findJob, ifAllowed, type StackFlags, streamOfInput, withStackFlags } from '../deployed/find-job.js';
import { ingestRows, type Row } from '../deployed/invoke.js';
import { SkippedLines } from '../deployed/skipped-lines.js';
import type { Terminal } from '../terminal.js';
import { count } from '../wording.js';

/** Where there is no terminal for a bar, a line this often says how far the load has got. */
const NOTE_EVERY = 10 * SECOND;

interface LoadFlags extends StackFlags {
  readonly input: InputFile[];
  readonly json?: boolean;
}

export function addLoad(program: Command, terminal: Terminal): void {
  withStackFlags(program.command('load'))
    .summary("fill a deployed job's table from a file")
    .description(
      'Load the rows that existed before the stream did into a table: a table(), the right side of latest() ' +
        'or asOf(), or a broadcast. It is safe beside live traffic. Run again, it resumes where it stopped.',
    )
    .requiredOption(
      '--input <NAME=FILE>',
      "a file or folder of plain rows, whatever the source's format (repeatable)",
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
  let [loaded, earlier, bytesRead, notedAt] = [0, 0, 0, performance.now()];

  async function* rowsOf(path: string, after: number, onBytes: (bytes: number) => void): AsyncGenerator<Row> {
    const options = {
      onBytes: (bytes: number) => ((bytesRead += bytes), onBytes(bytes)),
      warn: terminal.warn,
    };
    let ordinal = 0;
    for await (const { file, line, data, problem } of readFileRecords(path, [], options)) {
      ordinal++;
      if (problem) skipped.add(file, line, problem);
      else if (ordinal <= after) earlier++;
      else yield { ordinal, data, file, line };
    }
    if (ordinal === 0) terminal.warn(`There are no records in ${path}`);
  }

  function noteProgress(rows: number): void {
    loaded += rows;
    if (terminal.showsBar || performance.now() - notedAt < NOTE_EVERY) return;
    notedAt = performance.now();
    terminal.note(
      `${count(earlier + loaded, 'row')} so far, ${Math.floor((100 * bytesRead) / totalBytes)}% read`,
    );
  }

  await terminal.withProgress(totalBytes, async (onBytes) => {
    for (const { name, file } of flags.input) {
      const shardId = LOAD_SHARD + (await hashOf(file));
      // The job would skip those rows itself, but only once they had been sent.
      const note = await ifAllowed(shardNoteOf(job.store, shardName(name, shardId)).read());
      const rows = rowsOf(file, Number(note?.value.sequence ?? 0), onBytes);
      await ingestRows(job, name, shardId, rows, Date.now(), noteProgress).catch((cause: unknown) => {
        if (earlier + loaded === 0) throw cause;
        const done = `The first ${count(earlier + loaded, 'row')} are loaded. Run the same command to resume`;
        throw new Error(`${messageOf(cause)}. ${done}`, { cause });
      });
    }
  });
  const rows = earlier + loaded;
  const resumed = earlier > 0 ? ` after the ${count(earlier, 'row')} of an earlier run` : '';
  if (flags.json) await terminal.printJson({ rows, skipped: skipped.lines, ...(earlier > 0 && { earlier }) });
  else
    terminal.note(
      `Loaded ${count(loaded, 'row')}${resumed}${skipped.remark}. Any that the job could not read are in 'rejected'`,
    );
  if (rows === 0 && skipped.lines.length > 0) throw new Error('Every line is broken');
}

/** The same content is the same shard, whose progress the job remembers. */
async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  for (const file of listDataFiles(path)) {
    for await (const chunk of createReadStream(file)) hash.update(chunk as Buffer);
  }
  return hash.digest('hex').slice(0, 32);
}
