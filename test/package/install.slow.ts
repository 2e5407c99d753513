// Installs the package as a new user would, in empty folders, and uses it there.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { jest } from '@jest/globals';
import { cdk, run } from '../deploy/commands.js';

jest.setTimeout(600_000);

const root = mkdtempSync(join(tmpdir(), 'kinesis-join-package-'));
const repository = join(root, 'repository');
const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const OLDEST_PEERS = Object.entries(peerDependencies).map(
  ([name, range]) => `${name}@${range.replace('^', '')}`,
);
const TYPESCRIPT_SETTINGS = {
  module: ['--module nodenext'],
  commonjs: ['--module node16', '--module commonjs --moduleResolution node10 --ignoreDeprecations 6.0'],
};
const INSTALL = ['install', '--no-audit', '--no-fund', '--prefer-offline'];

/** The work tree as a repository of its own, so that uncommitted changes are tested too. */
beforeAll(async () => {
  const { stdout } = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of stdout.split('\0').filter(existsSync)) cpSync(file, join(repository, file));
  const git = (...args) =>
    run('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], { cwd: repository });
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '-m', 'Snapshot');
});

afterAll(() => rmSync(root, { recursive: true }));

async function tarball() {
  symlinkSync(resolve('node_modules'), join(repository, 'node_modules'));
  const { stdout } = await run('npm', ['pack', '--json', '--pack-destination', root], { cwd: repository });
  return join(root, JSON.parse(stdout)[0].filename);
}

const gitUrl = () => `git+${pathToFileURL(repository)}`;

describe.each([
  { title: 'from npm pack, in an ES module project', type: 'module', source: tarball, peers: [] },
  {
    title: 'from a git URL, in a CommonJS project with the oldest CDK',
    type: 'commonjs',
    source: gitUrl,
    peers: OLDEST_PEERS,
  },
])('$title', ({ type, source, peers }) => {
  const cwd = join(root, type);
  const npm = (...args) => run('npm', args, { cwd });
  const npx = (...args) => run('npx', ['--no', '--', ...args], { cwd });

  beforeAll(async () => {
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'package.json'), JSON.stringify({ type }));
    await npm(...INSTALL, '--save-exact', await source(), ...peers);
    await npx('kinesis-join', 'init');
    await npm(...INSTALL);
  });

  test('the starter job runs on its files', async () => {
    const { stdout } = await npm('start', '--silent');
    const results = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).value);
    expect(results).toContainEqual(expect.objectContaining({ id: 'click-1', campaignName: 'Spring sale' }));
  });

  test('the manual is installed, and every link in it leads somewhere', () => {
    const installed = join(cwd, 'node_modules/kinesis-join');
    const pages = ['README.md', 'CONTRIBUTING.md', ...readdirSync('docs').map((page) => `docs/${page}`)];
    const targets = pages.flatMap((page) => {
      const links = readFileSync(join(installed, page), 'utf8').matchAll(/\]\((?!https?:)([\w./-]+)[#)]/g);
      return Array.from(links, ([, target]) => join(dirname(page), target));
    });
    expect(targets).toContain('docs/inputs.md');
    expect(targets.filter((target) => !existsSync(join(installed, target)))).toEqual([]);
  });

  test('only the pinned versions of the AWS SDK are installed', () => {
    const { packages } = JSON.parse(readFileSync(join(cwd, 'package-lock.json'), 'utf8'));
    const sdk = Object.entries(packages)
      .map(([path, { version }]) => [path.split('node_modules/').at(-1), version])
      .filter(([name]) => /^@(aws-sdk|smithy)\//.test(name));
    expect(sdk.length).toBeGreaterThan(0);
    expect(sdk.filter(([name, version]) => dependencies[name] !== version)).toEqual([]);
  });

  test("the starter's own test passes", async () => {
    expect((await npm('test')).stdout).toMatch(/pass [1-9]/);
  });

  test('cdk synth bundles handlers that load', async () => {
    const { stdout } = await cdk(['synth'], { cwd });
    const [, asset] = /aws:asset:path: (\S+)/.exec(stdout);
    const listExports = `import('./cdk.out/${asset}/index.mjs').then((it) => console.log(Object.keys(it).join()))`;
    expect((await run('node', ['--eval', listExports], { cwd })).stdout).toBe('check,fire,ingest\n');
  });

  test.each(TYPESCRIPT_SETTINGS[type])('types resolve with %s', async (flags) => {
    const mistake = `import type { StreamJoinProps } from 'kinesis-join/cdk';
      // @ts-expect-error: fails unless the package's types are really read
      export const props: StreamJoinProps = { job: 1 };`;
    writeFileSync(join(cwd, 'mistake.ts'), mistake);
    expect((await npx('tsc', ...flags.split(' '))).stdout).toBe('');
  });

  test('each entry point can be required without require(esm), as under Jest', async () => {
    const script = `console.log(['', '/cdk', '/testing'].every((path) => Object.keys(require('kinesis-join' + path)).length))`;
    const flags = ['--no-experimental-require-module', '--input-type=commonjs', '--eval', script];
    expect((await run('node', flags, { cwd })).stdout).toBe('true\n');
  });
});
