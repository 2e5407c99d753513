// Flink's side of the benchmark. flink/README.md has the method.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runJava } from './flink/jvm.js';
import type { LoadEvent } from './workloads.js';

export interface FlinkOptions {
  workload: string;
  backend: 'rocksdb' | 'heap';
  /** Made by `writeEvents`. */
  file: string;
  /** Enough to warm the JIT and to fill the join's state. */
  warmUpEvents: number;
}

export interface FlinkReport {
  events: number;
  /** Of all the events, the warm-up and the final flush included. */
  results: number;
  measuredEvents: number;
  /** The whole JVM's, over the measured events, less `jitSeconds`. */
  cpuSeconds: number;
  /** What compiling took over the measured events. */
  jitSeconds: number;
  /** Completed over the measured events. */
  checkpoints: number;
  /** A sample of the output. */
  lastResult: string;
}

const JVM_FLAGS = [
  // The collector that takes the least CPU, and a heap whose pages are in place before the clock starts.
  '-XX:+UseParallelGC',
  '-Xms3g',
  '-Xmx3g',
  '-XX:+AlwaysPreTouch',
  // A compiler thread that ended would take the record of its CPU time with it.
  '-XX:-UseDynamicNumberOfCompilerThreads',
];

const CHARACTERS_PER_WRITE = 1 << 20;

export function writeEvents(file: string, events: Iterable<Pick<LoadEvent, 'input' | 'json'>>): void {
  const descriptor = openSync(file, 'w');
  try {
    let lines = '';
    for (const { input, json } of events) {
      lines += `${input === 'left' ? 'L' : 'R'}${json}\n`;
      if (lines.length < CHARACTERS_PER_WRITE) continue;
      writeFileSync(descriptor, lines);
      lines = '';
    }
    writeFileSync(descriptor, lines);
  } finally {
    closeSync(descriptor);
  }
}

export async function runFlink({
  workload,
  backend,
  file,
  warmUpEvents,
}: FlinkOptions): Promise<FlinkReport> {
  const scratch = await mkdtemp(join(tmpdir(), 'flink-benchmark-'));
  try {
    const args = [workload, backend, file, String(warmUpEvents), scratch];
    return JSON.parse(await runJava('kinesisjoin.benchmark.Benchmark', args, JVM_FLAGS)) as FlinkReport;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
