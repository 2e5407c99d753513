import type { Command } from 'commander';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../job/duration.js';
import { messageOf } from '../../support/show.js';
import { sourcesOf } from '../../job/graph.js';
import type { JobPlan } from '../../job/plan.js';
import { planSource } from '../../job/source-options.js';
import { batchesOf, PUT_RECORDS_LIMITS } from '../../local/batches.js';
import { Feed, type FeedSpec } from '../../local/feed.js';
import { checkReadable, type InputFile, isBroadcast } from '../../local/input-files.js';
import { loadJob } from '../../local/load-job.js';
import { Merge, partitionKeyOf, type ReplayRecord } from '../../local/merge.js';
import { groupBy } from '../../support/lists.js';
import { namedFiles, wholeNumber } from '../arguments.js';
import {
  type DeployedJob,
  findJob,
  type StackFlags,
  streamOfInput,
  withStackFlags,
} from '../deployed/find-job.js';
import { putRecords } from '../deployed/put-records.js';
import { SkippedLines } from '../deployed/skipped-lines.js';
import type { Terminal } from '../terminal.js';
import { count } from '../wording.js';

/** What one shard takes. Faster, Kinesis may refuse some records, which then arrive out of order. */
const DEFAULT_RATE = 1000;
const CALLS_PER_SECOND = 10;

interface SendFlags extends StackFlags {
  readonly input: InputFile[];
  readonly rate: number;
  readonly json?: boolean;
}

export function addSend(program: Command, terminal: Terminal): void {
  withStackFlags(program.command('send'))
    .summary("put files on a deployed job's input streams")
    .description(
      "Put each record of the files on a deployed job's input streams. With the job file, records are spread over " +
        'shards by key and files are interleaved by event time. Without it, files go in turn, each to one shard.',
    )
    .argument('[JOB]', 'the job file')
    .requiredOption(
      '--input <NAME=FILE>',
      "an input's events: JSON Lines, a JSON array or CSV (repeatable)",
      namedFiles,
    )
    .option('--rate <N>', 'records a second, at most', wholeNumber(), DEFAULT_RATE)
    .option('--json', 'print the outcome as JSON')
    .addHelpText(
      'after',
      '\nExample:\n  kinesis-join send job.ts --stack AdClicks --input clicks=clicks.jsonl',
    )
    .action((file: string | undefined, flags: SendFlags) => send(file, flags, terminal));
}

async function send(jobFile: string | undefined, flags: SendFlags, terminal: Terminal): Promise<void> {
  const plan = jobFile === undefined ? undefined : loadJob(jobFile);
  const specs = flags.input.map((input) => specOf(input, plan));
  const totalBytes = checkReadable(flags.input);
  const job = await findJob(flags);
  for (const { name } of flags.input) streamOfInput(job, name);

  const skipped = new SkippedLines(terminal);
  const sent = await terminal.withProgress(totalBytes, async (onBytes) => {
    const feeds = specs.map((spec) => new Feed(spec, { onBytes, warn: terminal.warn }));
    await Promise.all(feeds.map((feed) => feed.open()));
    return sendAtRate(job, wholeRecords(new Merge(feeds), skipped), flags.rate);
  });
  if (flags.json) await terminal.printJson({ sent, skipped: skipped.lines });
  else terminal.note(`Sent ${count(sent, 'record')}${skipped.remark}`);
  if (sent === 0 && skipped.lines.length > 0) throw new Error('Every line is broken');
}

function specOf({ name, file }: InputFile, plan: JobPlan | undefined): FeedSpec {
  // One key for a whole file keeps it on one shard, and so in order.
  const sources = plan ? sourcesOf(plan, name) : [planSource(name, { key: () => name })];
  if (sources.length === 0) throw new Error(`The job file has no input named '${name}'`);
  // Nothing here needs the watermark, for which another job's results would be read twice.
  const plain = sources.map((source) => ({ ...source, upstream: undefined }));
  return {
    input: name,
    path: file,
    label: file,
    sources: plain,
    isBroadcast: plan !== undefined && isBroadcast(plan, name),
  };
}

async function* wholeRecords(merge: Merge, skipped: SkippedLines): AsyncGenerator<ReplayRecord> {
  for (let feed; (feed = merge.upcoming());) {
    const record = await merge.take(feed);
    if (record.problem) skipped.add(record.from.label, record.line, record.problem);
    else yield record;
  }
}

async function sendAtRate(
  job: DeployedJob,
  records: AsyncIterable<ReplayRecord>,
  rate: number,
): Promise<number> {
  const limits = {
    ...PUT_RECORDS_LIMITS,
    items: Math.min(PUT_RECORDS_LIMITS.items, Math.ceil(rate / CALLS_PER_SECOND)),
  };
  let [sent, notBefore] = [0, 0];
  for await (const batch of batchesOf(records, limits, ({ data }) => data.length)) {
    await sleep(Math.max(0, notBefore - performance.now()));
    notBefore = performance.now() + (batch.length / rate) * SECOND;
    for (const [input, own] of groupBy(batch, ({ from }) => from.input)) {
      const entries = own.map((record) => ({ Data: record.data, PartitionKey: partitionKeyOf(record) }));
      await putRecords(job.kinesis, streamOfInput(job, input), entries).catch((cause: unknown) => {
        throw new Error(`${messageOf(cause)}. The ${count(sent, 'record')} before had been sent`, { cause });
      });
      sent += entries.length;
    }
  }
  return sent;
}
