// Builds the Maven project when its sources have changed, and runs one of its programs.
import { execFile } from 'node:child_process';
import { readdir, readFile, stat } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const PROJECT = fileURLToPath(new URL('.', import.meta.url));
const JAR = join(PROJECT, 'target/flink-peer.jar');

async function run(command: string, args: string[]): Promise<string> {
  try {
    return (await promisify(execFile)(command, args, { maxBuffer: Infinity })).stdout;
  } catch (error) {
    const { code, stdout, stderr } = error as { code?: unknown; stdout?: string; stderr?: string };
    if (code === 'ENOENT')
      throw new Error(`Running Flink needs Java 17 and Maven; ${command} is not on the PATH`, {
        cause: error,
      });
    throw new Error(`${command} failed:\n${stdout}${stderr}`, { cause: error });
  }
}

async function modifiedAt(path: string): Promise<number> {
  return (await stat(path).catch(() => undefined))?.mtimeMs ?? 0;
}

async function buildIfStale(): Promise<void> {
  const pom = join(PROJECT, 'pom.xml');
  const sources = (await readdir(join(PROJECT, 'src'), { recursive: true })).map((name) =>
    join(PROJECT, 'src', name),
  );
  const newestSource = Math.max(...(await Promise.all([pom, ...sources].map(modifiedAt))));
  if (newestSource < (await modifiedAt(JAR))) return;
  await run('mvn', ['--batch-mode', '--quiet', '--file', pom, '-Dmaven.jar.forceCreation', 'package']);
}

/** Resolves to what the program printed. */
export async function runJava(mainClass: string, args: string[], jvmFlags: string[]): Promise<string> {
  await buildIfStale();
  const libraries = (await readFile(join(PROJECT, 'target/classpath.txt'), 'utf8')).trim();
  return run('java', [...jvmFlags, '-classpath', JAR + delimiter + libraries, mainClass, ...args]);
}
