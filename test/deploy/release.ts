import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { run } from './commands.js';

/** The first release, which wrote format 1. */
const RELEASE = 'a6f368a';

/** Packs the release from git history, and installs it beside a copy of `app`. Gives that copy's folder. */
export async function projectOnRelease(folder, app) {
  const [source, project] = [join(folder, 'release'), join(folder, 'project')];
  const installed = join(project, 'node_modules/kinesis-join');
  for (const made of [source, installed]) mkdirSync(made, { recursive: true });
  // Both find their dependencies in this clone's.
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));

  await run('git', ['archive', '--output', join(folder, 'release.tar'), RELEASE]);
  await run('tar', ['-xf', join(folder, 'release.tar'), '-C', source]);
  await run('npm', ['pack', '--offline', '--pack-destination', folder], { cwd: source });
  await run('tar', ['-xzf', join(folder, 'kinesis-join-0.1.0.tgz'), '-C', installed, '--strip-components=1']);

  cpSync(app, project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  return project;
}
