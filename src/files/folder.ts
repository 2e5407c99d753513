// A folder of data files, as an export or Firehose leaves it in S3.
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { FileRecord } from './file-record.js';
import { type ReadOptions, readBatches } from './read.js';

/** Hidden files, and the markers and manifests of DynamoDB, Spark, Athena and Redshift. */
const BOOKKEEPING =
  /^(?:\..*|_SUCCESS|_(?:started|committed)(?:_.*)?|_(?:common_)?metadata|_temporary|manifest-(?:summary|files)\.\w+|.*manifest(?:\.csv)?|.*\.(?:crc|md5|metadata)|.*_\$folder\$)$/;

const byName = new Intl.Collator('en', { numeric: true }).compare;

function* filesUnder(folder: string, visited: Set<string>): Generator<string> {
  // A link can lead back to a folder that holds it.
  const real = realpathSync(folder);
  if (visited.has(real)) return;
  visited.add(real);
  for (const name of readdirSync(folder).sort(byName)) {
    if (BOOKKEEPING.test(name)) continue;
    const path = join(folder, name);
    if (statSync(path).isDirectory()) yield* filesUnder(path, visited);
    else yield path;
  }
}

/** The data files at any depth of a folder, in order of name. Any other path gives just itself. */
export function listDataFiles(path: string): string[] {
  if (path === '-' || !statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  const files = [...filesUnder(path, new Set())];
  if (files.length === 0) throw new Error(`The folder ${path} holds no data files`);
  return files;
}

/** The records of each of `listDataFiles` in turn. `onBytes` gets the total over all of them. */
export async function* readFolder(
  path: string,
  options: ReadOptions = {},
): AsyncIterable<{ file: string; records: FileRecord[] }> {
  let total = 0;
  for (const file of listDataFiles(path)) {
    const earlier = total;
    const onBytes = (bytes: number) => options.onBytes?.((total = earlier + bytes));
    for await (const records of readBatches(file, { ...options, onBytes })) yield { file, records };
  }
}
