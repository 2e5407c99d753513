// Matches the files given for a run with the inputs that its jobs read.
import { inputsOf } from '../job/graph.js';
import type { JobPlan, SourcePlan } from '../job/plan.js';
import { JobGraph } from '../operators/job-graph.js';
import { canBeReadTwice, sizeOfFile } from './file-records.js';

export interface InputFile {
  readonly name: string;
  readonly file: string;
}

/** The inputs that have no file, and so are made by running the job that writes them. */
export function computedInputs(
  job: JobPlan,
  files: readonly InputFile[],
): (SourcePlan & { upstream: JobPlan })[] {
  return inputsOf(job).filter(
    (source): source is SourcePlan & { upstream: JobPlan } =>
      source.upstream !== undefined && !files.some(({ name }) => name === source.name),
  );
}

/** The job, after every job that must run before it. */
export function jobsToRun(job: JobPlan, files: readonly InputFile[]): JobPlan[] {
  return [...computedInputs(job, files).flatMap(({ upstream }) => jobsToRun(upstream, files)), job];
}

/** Throws unless the files are there and are just what the job needs. Gives the bytes it will read of them. */
export function checkInputFiles(
  job: JobPlan,
  fed: readonly InputFile[],
  loaded: readonly InputFile[] = [],
): number {
  const files = [...loaded, ...fed];
  const inputs = jobsToRun(job, files).flatMap(inputsOf);
  const names = [...new Set(inputs.map(({ name }) => name))];
  const unknown = files.find(({ name }) => !names.includes(name));
  if (unknown)
    throw new Error(`The job reads no input named '${unknown.name}'. Its inputs are ${names.join(', ')}`);

  for (const plan of jobsToRun(job, files)) {
    const graph = new JobGraph(plan);
    const stream = loaded.find(({ name }) => !graph.isTable(name));
    if (stream) throw new Error(`'${stream.name}' is a stream of events, not a table. Give it with --input`);
  }
  const filesOf = (input: string) => files.filter(({ name }) => name === input);
  const missing = new Set(
    inputs.filter(({ name, upstream }) => !upstream && filesOf(name).length === 0).map(({ name }) => name),
  );
  if (missing.size > 0) {
    throw new Error(
      `Every input needs a file. Add ${[...missing].map((name) => `--input ${name}=FILE`).join(' ')}`,
    );
  }
  return checkReadable(inputs.flatMap(({ name }) => filesOf(name)));
}

/** Gives the files' total size. */
export function checkReadable(inputs: readonly InputFile[]): number {
  const files = inputs.map(({ file }) => file);
  const bytes = files.reduce((total, file) => total + sizeOfFile(file), 0);
  const shared = files.find((file, at) => files.indexOf(file) < at && !canBeReadTwice(file));
  if (shared) throw new Error(`${shared} is a pipe, so only one input can read it`);
  return bytes;
}
