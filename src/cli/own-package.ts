import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

interface Manifest {
  readonly version: string;
  readonly description: string;
  readonly devDependencies: Readonly<Record<string, string>>;
}

/** This package's manifest and folder, which is one level further up from the build than from the source. */
export function ownPackage(): Manifest & { readonly root: string } {
  let root = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(root, 'package.json')) && root !== dirname(root)) root = dirname(root);
  return { ...(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as Manifest), root };
}
