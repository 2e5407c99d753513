// Runs a job on files, after the jobs whose results it reads.
import { createWriteStream, mkdtempSync } from 'node:fs';
import { appendFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { readBytes } from '../files/bytes.js';
import { sourcesOf } from '../job/graph.js';
import type { JobPlan } from '../job/plan.js';
import { JobGraph } from '../operators/job-graph.js';
import { asJsonLines } from './batches.js';
import { type FeedSpec, feedSpecOf } from './feed.js';
import { canBeReadTwice } from './file-records.js';
import { checkInputFiles, computedInputs, type InputFile } from './input-files.js';
import { type JobReplayOptions, replayJob } from './replay-job.js';
import type { Report } from './report.js';

export interface ReplayOptions extends JobReplayOptions {
  /** In the order that settles ties. An input may have several files. */
  readonly inputs: readonly InputFile[];
  /** Plain rows that fill tables before anything else. */
  readonly loads?: readonly InputFile[];
  /** Whether every file is read in order of time, as a table's is. */
  readonly sort?: boolean;
}

/** Drives the deployed handlers against an embedded server. The same files give the same results anywhere. */
export async function replay(job: JobPlan, options: ReplayOptions): Promise<Report> {
  checkInputFiles(job, options.inputs, options.loads);
  let spool: string | undefined;
  let spooled = 0;
  const spoolFile = () =>
    join((spool ??= mkdtempSync(join(tmpdir(), 'kinesis-join-'))), `${spooled++}.jsonl`);
  try {
    return await replayChain(job, options, spoolFile);
  } finally {
    if (spool) await rm(spool, { recursive: true, force: true });
  }
}

async function replayChain(job: JobPlan, options: ReplayOptions, spoolFile: () => string): Promise<Report> {
  const { inputs, loads = [], sort } = options;
  const graph = new JobGraph(job);
  const specOf = (name: string, file: string, label?: string): FeedSpec => {
    return { ...feedSpecOf(graph, { name, file }, sort), label };
  };
  const specs: FeedSpec[] = [];
  const reports: [string, Report][] = [];

  for (const { name, upstream } of computedInputs(job, [...loads, ...inputs])) {
    const path = spoolFile();
    await writeFile(path, '');
    const onResults = async (lines: string[]) => {
      for await (const text of asJsonLines(lines)) await appendFile(path, text);
    };
    reports.push([
      name,
      await replayChain(
        upstream,
        { ...options, onResults, onRecord: undefined, watch: undefined },
        spoolFile,
      ),
    ]);
    specs.push(specOf(name, path, `the results for '${name}'`));
  }
  for (const { name, file } of inputs) {
    const sources = sourcesOf(job, name);
    if (sources.length === 0) continue;
    // Another job's results are read twice, which a pipe does not allow.
    const path = sources.some(({ upstream }) => upstream) && !canBeReadTwice(file) ? spoolFile() : file;
    if (path !== file) await pipeline(readBytes(file), createWriteStream(path));
    specs.push(specOf(name, path, path === file ? undefined : file));
  }
  const loaded = loads.map((load) => feedSpecOf(graph, load)).filter(({ sources }) => sources.length > 0);
  return replayJob(graph, { loaded, fed: specs }, options, Object.fromEntries(reports));
}
