// Awkward change feeds and exports, each in a folder with a job and its expected.json.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseLines } from '../local/scratch.js';
import { DATA, install } from './installed.js';

const CASES = join(DATA, 'input-cases');
const folders = readdirSync(CASES, { withFileTypes: true }).filter((entry) => entry.isDirectory());

let project;
beforeAll(async () => (project = await install()), 600_000);
afterAll(() => project?.remove());

const inAnyOrder = (values) => values.map((value) => JSON.stringify(value)).sort();

for (const { name } of folders) {
  test(name, () => {
    const { run, values, says, orSays } = JSON.parse(
      readFileSync(join(CASES, name, 'expected.json'), 'utf8'),
    );
    cpSync(join(CASES, name), join(project.folder, name), { recursive: true });
    const { status, stdout, stderr } = project.command(run.split(' ').slice(1), name);

    expect({ status, stderr }).toMatchObject({ status: 0 });
    if (says) expect(stderr).toMatch(new RegExp(says, 'i'));
    if (orSays && new RegExp(orSays, 'i').test(stderr)) return;
    expect(inAnyOrder(parseLines(stdout).map(({ value }) => value))).toEqual(inAnyOrder(values));
  });
}
