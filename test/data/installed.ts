// The package as a user has it: packed, and installed in an empty folder.
import { execFile, spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';

const exec = promisify(execFile);

export const DATA = resolve(process.env.KINESIS_JOIN_DATA ?? '../shared/data');
if (!existsSync(DATA))
  throw new Error(`There is no folder at ${DATA}. Set KINESIS_JOIN_DATA to the data sets' folder`);

export async function install() {
  const scratch = mkdtempSync(join(tmpdir(), 'kinesis-join-data-'));
  const cwd = join(scratch, 'project');
  mkdirSync(cwd);
  await exec('npm', ['run', 'build']);
  await exec('npm', ['pack', '--ignore-scripts', '--pack-destination', scratch]);
  const tarball = join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith('.tgz')),
  );
  writeFileSync(join(cwd, 'package.json'), '{}');
  await exec('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', tarball], { cwd });

  return {
    folder: cwd,
    write: (name, content) => writeFileSync(join(cwd, name), content),
    remove: () => rmSync(scratch, { recursive: true, force: true }),
    /** Runs the installed command in a folder of the project, whatever its exit code. */
    command(args, folder) {
      const options = { cwd: join(cwd, folder), encoding: 'utf8' };
      return spawnSync(join(cwd, 'node_modules/.bin/kinesis-join'), args, options);
    },
    /** `inputs` maps each name to its file, in the order of the flags. */
    async run(job, inputs, shards = 1) {
      const flags = Object.entries(inputs).flatMap(([name, file]) => ['--input', `${name}=${file}`]);
      const args = ['run', job, ...flags, '--shards', String(shards), '--report', 'report.json'];
      const { stdout } = await exec(join(cwd, 'node_modules/.bin/kinesis-join'), args, {
        cwd,
        maxBuffer: 2 ** 28,
      });
      const results = stdout
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line));
      return { stdout, results, report: JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8')) };
    },
  };
}
