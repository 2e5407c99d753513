// Runs a job on files, after the jobs whose results it reads.
import { createWriteStream, mkdtempSync } from 'node:fs';
import { appendFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { readBytes } from '../files/bytes.js';
import type { JobPlan } from '../job/plan.js';
import { asJsonLines } from './batches.js';
import type { FeedSpec } from './feed.js';
import { canBeReadTwice } from './file-records.js';
import { checkInputFiles, computedInputs, type InputFile, sourcesOf } from './input-files.js';
import { type JobReplayOptions, replayJob } from './replay-job.js';
import type { Report } from './report.js';

export interface ReplayOptions extends JobReplayOptions {
  /** In the order that settles ties. An input may have several files. */
  readonly inputs: readonly InputFile[];
}

/** Drives the deployed handlers against embedded servers. The same files give the same results anywhere. */
export async function replay(job: JobPlan, options: ReplayOptions): Promise<Report> {
  checkInputFiles(job, options.inputs);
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
  const specOf = (input: string, path: string, label: string): FeedSpec => {
    return { input, path, label, sources: sourcesOf(job, input), isBroadcast: input === job.broadcast?.name };
  };
  const specs: FeedSpec[] = [];
  const reports: [string, Report][] = [];

  for (const { name, upstream } of computedInputs(job, options.inputs)) {
    const path = spoolFile();
    await writeFile(path, '');
    const onResults = async (lines: string[]) => {
      for await (const text of asJsonLines(lines)) await appendFile(path, text);
    };
    reports.push([
      name,
      await replayChain(upstream, { ...options, onResults, onRecord: undefined }, spoolFile),
    ]);
    specs.push(specOf(name, path, `the results for '${name}'`));
  }
  for (const { name, file } of options.inputs) {
    const sources = sourcesOf(job, name);
    if (sources.length === 0) continue;
    // Another job's results are read twice, which a pipe does not allow.
    const path = sources.some(({ upstream }) => upstream) && !canBeReadTwice(file) ? spoolFile() : file;
    if (path !== file) await pipeline(readBytes(file), createWriteStream(path));
    specs.push(specOf(name, path, file));
  }
  return replayJob(job, specs, options, Object.fromEntries(reports));
}
