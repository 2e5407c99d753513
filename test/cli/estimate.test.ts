import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { workloads } from '../../bench/workloads.js';
import { measureCost } from '../../bench/rig/cost.js';
import { loadOf } from '../../bench/rig/loads.js';
import { cli } from './cli.js';

const folder = mkdtempSync(join(tmpdir(), 'estimate-'));

/** The arguments that estimate one of the benchmark's workloads from a sample of its traffic. */
function sampleOf(name, rate, seconds) {
  const events = [
    ...workloads
      .find((workload) => workload.name === name)
      .events({ rate, seconds, seed: 1, startAt: 1.7e12 }),
  ];
  const file = (base) => join(folder, `${name}-${rate}-${base}`);
  const from = JSON.stringify(join(process.cwd(), 'bench/workloads.ts'));
  writeFileSync(
    file('job.ts'),
    `import { workloads } from ${from}; export default workloads.find((w) => w.name === '${name}').job;`,
  );
  const inputs = ['right', 'left'].flatMap((input) => {
    writeFileSync(
      file(input),
      events.flatMap((event) => (event.input === input ? event.json : [])).join('\n'),
    );
    return ['--input', `${input}=${file(input)}`];
  });
  return ['estimate', file('job.ts'), ...inputs];
}

test.each(['tumbling', 'as-of', 'process'])(
  'the units estimated for %s are near those of a simulated deployment',
  async (name) => {
    const { stdout } = await cli([...sampleOf(name, 50, 120), '--rate', '50', '--json']);
    const { perSecond } = JSON.parse(stdout);
    const { usage } = await measureCost(loadOf(name, { rate: 50, warmUp: 1, measured: 119 }));
    const costOf = ({ readUnits, writeUnits }) => readUnits + 5 * writeUnits;
    expect(costOf(perSecond) / costOf(usage)).toBeGreaterThan(0.75);
    expect(costOf(perSecond) / costOf(usage)).toBeLessThan(1.35);
  },
);

test('it prints the bill beside Flink, says which is cheaper, and scales its settings', async () => {
  const sample = sampleOf('interval', 100, 30);
  const low = await cli([...sample, '--rate', '0.5']);
  expect(low.stdout).toMatch(/Managed Flink +\$165\.60 +1 KPU/);
  expect(low.stdout).toMatch(/kinesis-join is cheaper[^]*shards +1 for left, 1 for right\n +groups +1/);

  const high = await cli([...sample, '--rate', '40000']);
  expect(high.stdout).toMatch(/Managed Flink is cheaper[^]*groups +16\n +partition key +the join key/);
  expect(high.stderr).toMatch(/sample is under 5 s of traffic/);
});

test.each([
  [[], /required option '--rate/],
  [['--rate', 'fast'], /Give a number above 0/],
])('%j is refused', async (flags, message) => {
  expect(await cli([...sampleOf('latest', 10, 1), ...flags])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
