import { execFile } from 'node:child_process';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { LateRecord, Result } from '../../src/index.js';
import type { Case, Event, JobSpec, Outcome, Value } from './case.js';

const CLI = fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url));
const JOB = fileURLToPath(new URL('job.ts', import.meta.url));

export interface OurRun {
  outcomes: Outcome[];
  late: Event[];
  rejected: number;
  seconds: number;
}

function parseLines<T>(text: string): T[] {
  return text.split('\n').flatMap((line) => (line ? [JSON.parse(line) as T] : []));
}

/** Runs the case through `kinesis-join run`, leaving its files in `folder`. */
export async function playOnOurs(
  { join: joinSpec, maxOutOfOrder, inputs }: Case,
  folder: string,
): Promise<OurRun> {
  await mkdir(folder);
  const spec = JSON.stringify({ join: joinSpec, maxOutOfOrder } satisfies JobSpec);
  await writeFile(join(folder, 'job.json'), spec);
  const [lateFile, reportFile] = [join(folder, 'late.jsonl'), join(folder, 'report.json')];
  const args = ['run', JOB, '--side-output', `late=${lateFile}`, '--report', reportFile];
  const isView = joinSpec.kind === 'query' && joinSpec.isView;
  if (isView) args.push('--final');
  for (const [name, events] of Object.entries(inputs)) {
    const file = join(folder, `${name}.jsonl`);
    await writeFile(file, events.map((event) => `${JSON.stringify(event)}\n`).join(''));
    args.push('--input', `${name}=${file}`);
  }

  const startedAt = performance.now();
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', CLI, ...args], {
    env: { ...process.env, CONFORMANCE_JOB: spec },
    maxBuffer: Infinity,
  });
  return {
    outcomes: parseLines<Result<Value>>(stdout).map(({ key, time, value }) => ({
      key,
      time: isView ? 0 : time,
      ...value,
    })),
    late: parseLines<LateRecord<Event>>(await readFile(lateFile, 'utf8')).map(({ value }) => value),
    rejected: (JSON.parse(await readFile(reportFile, 'utf8')) as { rejected: number }).rejected,
    seconds: (performance.now() - startedAt) / 1000,
  };
}
