import type { Command } from 'commander';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../job/duration.js';
import { decodeResult } from '../../formats/results.js';
import { sourcesOf } from '../../job/graph.js';
import { batchesOf, PUT_RECORDS_LIMITS } from '../../local/batches.js';
import { readFileRecords, type ReadOptions, sizeOfFile } from '../../local/file-records.js';
import { checkReadable, type InputFile } from '../../local/input-files.js';
import { loadJob } from '../../local/load-job.js';
import { JobGraph } from '../../operators/job-graph.js';
import { partitionKeyOf } from '../../operators/outgoing.js';
import { manifestOf } from '../../state/manifest.js';
import { groupBy } from '../../support/lists.js';
import { messageOf } from '../../support/show.js';
import { namedFiles, wholeNumber } from '../arguments.js';
import {
  type DeployedJob,
  findJob,
  ifAllowed,
  outputStreamOf,
  type StackFlags,
  streamOfInput,
  withStackFlags,
} from '../deployed/find-job.js';
import { putRecords } from '../deployed/put-records.js';
import { inFileOrder, inJobOrder, type RecordToSend } from '../deployed/send-order.js';
import { SkippedLines } from '../deployed/skipped-lines.js';
import type { Terminal } from '../terminal.js';
import { count } from '../wording.js';

/** What one shard takes. Faster, Kinesis may refuse some records, which then arrive out of order. */
const DEFAULT_RATE = 1000;
const CALLS_PER_SECOND = 10;

interface SendFlags extends StackFlags {
  readonly input?: InputFile[];
  readonly results?: string;
  readonly rate: number;
  readonly json?: boolean;
}

export function addSend(program: Command, terminal: Terminal): void {
  withStackFlags(program.command('send'))
    .summary("put files on a deployed job's input streams")
    .description(
      "Put each record of the files on a deployed job's input streams. With the job file, records are spread over " +
        'shards by key and files are interleaved by event time. Without it, tables go first, and the other ' +
        'inputs go in step, each to one shard.',
    )
    .argument('[JOB]', 'the job file')
    .option(
      '--input <NAME=FILE>',
      "an input's events: JSON Lines, a JSON array or CSV (repeatable)",
      namedFiles,
    )
    .option('--results <FILE>', "put results that run gave on the job's output stream instead, as a backfill")
    .option('--rate <N>', 'records a second, at most', wholeNumber(), DEFAULT_RATE)
    .option('--json', 'print the outcome as JSON')
    .addHelpText(
      'after',
      '\nExample:\n  kinesis-join send job.ts --stack AdClicks --input clicks=clicks.jsonl',
    )
    .action((file: string | undefined, flags: SendFlags) => send(file, flags, terminal));
}

async function send(jobFile: string | undefined, flags: SendFlags, terminal: Terminal): Promise<void> {
  const { input: files = [], results } = flags;
  if (files.length > 0 === (results !== undefined))
    throw new Error('Give either --input NAME=FILE or --results FILE');
  const graph = jobFile === undefined ? undefined : new JobGraph(loadJob(jobFile));
  const unknown = graph && files.find(({ name }) => sourcesOf(graph.job, name).length === 0);
  if (unknown) throw new Error(`The job file has no input named '${unknown.name}'`);
  const totalBytes = results === undefined ? checkReadable(files) : sizeOfFile(results);
  const job = await findJob(flags);
  for (const { name } of files) streamOfInput(job, name);
  const output = results === undefined ? undefined : outputStreamOf(job, 'sent to');

  async function recordsOf(options: ReadOptions): Promise<AsyncIterable<RecordToSend>> {
    if (results !== undefined) return resultsIn(results, options);
    if (graph) return inJobOrder(graph, files, options);
    return inFileOrder(files, files.length > 1 ? await tablesOf(job, terminal) : [], options);
  }

  const skipped = new SkippedLines(terminal);
  const sent = await terminal.withProgress(totalBytes, async (onBytes) => {
    const records = wholeRecords(await recordsOf({ onBytes, warn: terminal.warn }), skipped);
    return sendAtRate(job, records, flags.rate, (input) => output ?? streamOfInput(job, input));
  });
  if (flags.json) await terminal.printJson({ sent, skipped: skipped.lines });
  else terminal.note(`Sent ${count(sent, 'record')}${skipped.remark}`);
  if (sent === 0 && skipped.lines.length > 0) throw new Error('Every line is broken');
}

async function tablesOf({ store }: DeployedJob, terminal: Terminal): Promise<readonly string[]> {
  const tables = (await ifAllowed(manifestOf(store).read()))?.value.about?.tables;
  if (!tables) {
    terminal.warn(
      'Cannot tell yet which inputs are tables, so all go in step, and an event may come before its row. ' +
        'Give the job file to avoid that',
    );
  }
  return tables ?? [];
}

/** Each goes to the shard that the job would have put it on. */
async function* resultsIn(path: string, options: ReadOptions): AsyncGenerator<RecordToSend> {
  for await (const record of readFileRecords(path, [], options)) {
    let [partitionKey, problem] = ['', record.problem];
    try {
      const result = decodeResult(record.data);
      if ('version' in result) problem = "a table's versions come from its job alone. Use load to fill it";
      partitionKey = partitionKeyOf(result);
    } catch (error) {
      problem ??= messageOf(error);
    }
    yield { ...record, input: '', partitionKey, problem };
  }
}

async function* wholeRecords(
  records: AsyncIterable<RecordToSend>,
  skipped: SkippedLines,
): AsyncGenerator<RecordToSend> {
  for await (const record of records) {
    if (record.problem) skipped.add(record.file, record.line, record.problem);
    else yield record;
  }
}

async function sendAtRate(
  job: DeployedJob,
  records: AsyncIterable<RecordToSend>,
  rate: number,
  streamOf: (input: string) => string,
): Promise<number> {
  const limits = {
    ...PUT_RECORDS_LIMITS,
    items: Math.min(PUT_RECORDS_LIMITS.items, Math.ceil(rate / CALLS_PER_SECOND)),
  };
  let [sent, notBefore] = [0, 0];
  for await (const batch of batchesOf(records, limits, ({ data }) => data.length)) {
    await sleep(Math.max(0, notBefore - performance.now()));
    notBefore = performance.now() + (batch.length / rate) * SECOND;
    for (const [input, own] of groupBy(batch, ({ input }) => input)) {
      const entries = own.map((record) => ({ Data: record.data, PartitionKey: record.partitionKey }));
      await putRecords(job.kinesis, streamOf(input), entries).catch((cause: unknown) => {
        throw new Error(`${messageOf(cause)}. The ${count(sent, 'record')} before had been sent`, { cause });
      });
      sent += entries.length;
    }
  }
  return sent;
}
