import { statSync, writeFileSync } from 'node:fs';
import { messageOf } from '../support/show.js';

/** Tells regular files apart whatever path leads to them. Devices such as /dev/null may be shared. */
function identityOf(file: string): string | undefined {
  const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
}

/** Empties the files now, so that a bad path fails before the run and no stale output outlives it. */
export function prepareOutputFiles(outputs: readonly string[], inputs: readonly string[]): void {
  const read = new Set(inputs.map(identityOf));
  const overwritten = outputs.find((file) => identityOf(file) && read.has(identityOf(file)));
  if (overwritten) throw new Error(`${overwritten} is read by this run, so it cannot also be written`);

  const written = new Set<string | undefined>();
  for (const file of outputs) {
    try {
      writeFileSync(file, '');
    } catch (cause) {
      throw new Error(`Cannot write ${file}: ${messageOf(cause)}`, { cause });
    }
    const identity = identityOf(file);
    if (identity && written.has(identity)) throw new Error(`${file} is given for two outputs`);
    written.add(identity);
  }
}
