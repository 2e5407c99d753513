// Builds dist/: the ES modules, and in dist/cjs a CommonJS twin of each public entry point.
// Node can require() an ES module, but Jest and older TypeScript settings, as in a stock CDK app, cannot.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, posix } from 'node:path';
import { buildSync } from 'esbuild';

const ENTRY_POINTS = ['src/index.js', 'src/testing/index.js', 'infra/index.js'];
const ESM_ONLY_DEPENDENCIES = ['@middy/core'];

const { bin, dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

function buildModules() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
  for (const command of Object.values(bin)) chmodSync(command, 0o755);
}

function buildCommonJs() {
  const declarations = readdirSync('dist', { recursive: true }).filter((file) => file.endsWith('.d.ts'));
  for (const file of declarations) cpSync(join('dist', file), join('dist/cjs', file));
  writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

  const packages = Object.keys({ ...dependencies, ...peerDependencies });
  for (const entry of ENTRY_POINTS) {
    // The construct finds the runtime that it bundles relative to its ES module.
    const twin = JSON.stringify(posix.relative(posix.dirname(`dist/cjs/${entry}`), `dist/${entry}`));
    buildSync({
      entryPoints: [`dist/${entry}`],
      outfile: `dist/cjs/${entry}`,
      bundle: true,
      platform: 'node',
      format: 'cjs',
      external: packages.filter((name) => !ESM_ONLY_DEPENDENCIES.includes(name)),
      define: { 'import.meta.url': 'twinUrl' },
      banner: {
        js: `"use strict";\nconst twinUrl = new URL(${twin}, require("node:url").pathToFileURL(__filename)).href;`,
      },
    });
  }
}

rmSync('dist', { recursive: true, force: true });
buildModules();
buildCommonJs();
