import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runJava } from '../flink/jvm.js';
import type { JobSpec, Outcome } from './case.js';
import type { Step } from './steps.js';

export interface FlinkRun extends JobSpec {
  steps: Step[];
}

/** Plays every run in one JVM, which is slow to start. */
export async function playOnFlink(runs: FlinkRun[], folder: string): Promise<Map<FlinkRun, Outcome[]>> {
  for (const [index, run] of runs.entries()) {
    // Flink works out its own watermarks.
    const steps = run.steps.map(({ input, event }) => ({ input, event }));
    await writeFile(join(folder, `${index}.run.json`), JSON.stringify({ ...run, steps }));
  }
  // The jobs are too short to repay the optimising compiler.
  const jvmFlags = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
  await runJava('kinesisjoin.conformance.Conformance', [folder, String(runs.length)], jvmFlags);

  const outcomes = new Map<FlinkRun, Outcome[]>();
  for (const [index, run] of runs.entries()) {
    outcomes.set(
      run,
      JSON.parse(await readFile(join(folder, `${index}.outcomes.json`), 'utf8')) as Outcome[],
    );
  }
  return outcomes;
}
