// The starter project's package.json.
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { messageOf } from '../../support/show.js';
import { ownPackage } from '../own-package.js';
import { STARTER_SCRIPTS } from './files.js';

const PACKAGE = 'kinesis-join';
/** The starter asks for the versions that this package is tested with. */
const TOOLS = ['@types/node', 'aws-cdk', 'aws-cdk-lib', 'constructs', 'tsx', 'typescript'];
const NPM_PLACEHOLDER = 'echo "Error: no test specified" && exit 1';

type Entries = Record<string, string>;

interface Manifest {
  [field: string]: unknown;
  scripts?: Entries;
  dependencies?: Entries;
  devDependencies?: Entries;
}

function readManifest(folder: string): { manifest: Manifest; indent: string } | undefined {
  const file = join(folder, 'package.json');
  if (!existsSync(file)) return undefined;
  const text = readFileSync(file, 'utf8').replace(/^\uFEFF/, '');
  try {
    return { manifest: JSON.parse(text) as Manifest, indent: /^[ \t]+/m.exec(text)?.[0] ?? '  ' };
  } catch (cause) {
    throw new Error(`${file} is not JSON: ${messageOf(cause)}`, { cause });
  }
}

const specIn = (manifest: Manifest | undefined, name: string) =>
  manifest?.dependencies?.[name] ?? manifest?.devDependencies?.[name];

/** The package is not on a registry, so a new project gets it from wherever this copy came. */
function ownSpec(folder: string): string {
  const { root } = ownPackage();
  const fileSpec = (path: string) => `file:${relative(folder, path).replaceAll(sep, '/')}`;
  if (basename(dirname(root)) !== 'node_modules') return fileSpec(root);
  const installer = dirname(dirname(root));
  const spec = specIn(readManifest(installer)?.manifest, PACKAGE);
  if (spec === undefined) return fileSpec(root);
  return spec.startsWith('file:') ? fileSpec(resolve(installer, spec.slice('file:'.length))) : spec;
}

/** The folder's package.json, or a new one, with whatever the starter needs and it lacks. */
export function completeManifest(folder: string): { text: string; changed: boolean; keptScripts: string[] } {
  const name = basename(folder)
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '');
  const fresh: Manifest = {
    name: name && name !== PACKAGE ? name : 'my-join',
    private: true,
    type: 'module',
  };
  const { manifest, indent } = readManifest(folder) ?? { manifest: fresh, indent: '  ' };
  const before = JSON.stringify(manifest);

  const scripts = (manifest.scripts ??= {});
  const keptScripts: string[] = [];
  for (const [script, command] of Object.entries(STARTER_SCRIPTS)) {
    if (!scripts[script] || scripts[script] === NPM_PLACEHOLDER) scripts[script] = command;
    else if (scripts[script] !== command) keptScripts.push(script);
  }
  if (!specIn(manifest, PACKAGE)) (manifest.dependencies ??= {})[PACKAGE] = ownSpec(folder);
  const versions = ownPackage().devDependencies;
  for (const tool of TOOLS)
    if (!specIn(manifest, tool)) (manifest.devDependencies ??= {})[tool] = versions[tool]!;

  const changed = JSON.stringify(manifest) !== before;
  return { text: `${JSON.stringify(manifest, null, indent)}\n`, changed, keptScripts };
}
