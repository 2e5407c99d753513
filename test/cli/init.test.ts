import { join, resolve } from 'node:path';
import { parseLines, scratch } from '../local/scratch.js';
import { cli } from './cli.js';

const files = scratch();

test("a new project's start script enriches its sample clicks", async () => {
  expect((await cli(['init', files.path('new')])).code).toBe(0);
  const { scripts, dependencies } = JSON.parse(files.read('new/package.json'));
  expect(resolve(files.path('new'), dependencies['kinesis-join'].replace('file:', ''))).toBe(resolve('.'));

  const args = scripts.start
    .split(' ')
    .slice(1)
    .map((arg) => arg.replace(/[\w/]+\.\w+$/, (file) => join(files.path('new'), file)));
  const { stdout } = await cli(args);
  expect(parseLines(stdout).map(({ value }) => value.campaignName)).toEqual([
    'Spring sale',
    'Loyalty points',
    'Spring sale: last day',
    'Unknown campaign',
  ]);
});

test("an existing project keeps its files, its scripts and its dependencies' specs", async () => {
  const manifest = {
    name: 'mine',
    scripts: { start: 'node server.js' },
    dependencies: { 'kinesis-join': 'file:../kinesis-join.tgz', 'aws-cdk-lib': '2.200.0' },
  };
  files.write('old/package.json', JSON.stringify(manifest));
  files.write('old/job.ts', '// mine');

  const outcome = JSON.parse((await cli(['init', files.path('old'), '--json'])).stdout);
  expect(outcome).toMatchObject({ kept: ['job.ts'], keptScripts: ['start'] });
  expect(files.read('old/job.ts')).toBe('// mine');
  const completed = JSON.parse(files.read('old/package.json'));
  expect(completed).toMatchObject(manifest);
  expect(completed.type).toBeUndefined();
  expect(Object.keys(completed.devDependencies)).toEqual([
    '@types/node',
    'aws-cdk',
    'constructs',
    'tsx',
    'typescript',
  ]);

  expect(JSON.parse((await cli(['init', files.path('old'), '--json'])).stdout).written).toEqual([]);
});
