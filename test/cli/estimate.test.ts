import { join } from 'node:path';
import { measureCost } from '../../bench/rig/cost.js';
import { loadOf, workloadNamed } from '../../bench/rig/loads.js';
import { KeyCensus } from '../../src/cli/estimate/key-census.js';
import { monthlyBill, requestDollars } from '../../src/cost/bill.js';
import { groupBy } from '../../src/support/lists.js';
import { scratch } from '../local/scratch.js';
import { cli } from './cli.js';

const files = scratch();

/** The arguments that estimate one of the benchmark's workloads from a sample of its traffic. */
function sampleOf(name, rate, seconds) {
  const events = [...workloadNamed(name).events({ rate, seconds, seed: 1, startAt: 1.7e12 })];
  const from = JSON.stringify(join(process.cwd(), 'bench/workloads.ts'));
  const job = files.write(
    `${name}.ts`,
    `import { workloads } from ${from}; export default workloads.find((w) => w.name === '${name}').job;`,
  );
  const inputs = [...groupBy(events, ({ input }) => input)].flatMap(([input, own]) => {
    const lines = own.map(({ json }) => json);
    return ['--input', `${input}=${files.write(`${name}-${input}.jsonl`, lines)}`];
  });
  return ['estimate', job, ...inputs];
}

async function estimated(...args) {
  const { code, stdout, stderr } = await cli([...args, '--json']);
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

test.each(['interval', 'latest'])(
  "the estimate for %s is within 25% of the benchmark's simulated deployment",
  async (name) => {
    const { perSecond, monthlyUsd } = await estimated(
      ...sampleOf(name, 50, 150),
      '--rate',
      '50',
      '--shards',
      '2',
    );
    const { usage } = await measureCost(loadOf(name, { rate: 50 }));
    expect(Math.abs(requestDollars(perSecond) / requestDollars(usage) - 1)).toBeLessThan(0.25);
    expect(Math.abs(monthlyUsd.total / monthlyBill(usage).total - 1)).toBeLessThan(0.25);
  },
  120_000,
);

describe('a lookup', () => {
  const job = files.write(
    'lookup.ts',
    `import { source } from 'kinesis-join';
     export default source('clicks', { key: (e) => e.k }).leftJoin(source('rows', { key: (e) => e.k })).latest().apply((e) => e);`,
  );
  const withRows = (length) => [
    ...['estimate', job, '--input', `clicks=${files.write('clicks.jsonl', [{ k: 0 }, { k: 1 }])}`],
    ...[
      '--input',
      `rows=${files.write(
        `rows-${length}.jsonl`,
        Array.from({ length }, (_, k) => ({ k })),
      )}`,
    ],
  ];

  test("its table's file is rows that exist, and changes are priced apart", async () => {
    const flags = ['--rate', '0.2', '--shards', '1'];
    const [few, many] = [
      await estimated(...withRows(3), ...flags),
      await estimated(...withRows(2000), ...flags),
    ];
    expect(many.tables).toEqual({ rows: { rows: 2000, changesPerSecond: 0 } });
    expect(many.monthlyUsd.total).toBeCloseTo(few.monthlyUsd.total, 0);
    const changing = await estimated(...withRows(2000), ...flags, '--changes', 'rows=2');
    expect(changing.perSecond.writeUnits - many.perSecond.writeUnits).toBeGreaterThan(2);
  }, 120_000);

  test('it prints each window beside Flink and Kinesis, and what would save most', async () => {
    const { stdout, stderr } = await cli([...withRows(3), '--rate', '0.5']);
    expect(stdout).toMatch(/Batching window +1 s +5 s +10 s/);
    expect(stdout).toMatch(/Managed Flink( +\$165\.60){3} +1 KPU/);
    expect(stdout).toMatch(/Kinesis( +\$87\.\d\d){3} +3 on-demand streams/);
    expect(stdout).toMatch(/kinesis-join is cheaper[^]*saves most is streams: { shards: 1 }[^]*4 for clicks/);
    expect(stderr).toMatch(/sample is under 5 s of traffic/);
  }, 120_000);

  test('a sample that is dated in the future is remarked on', async () => {
    const file = (name) => files.write(name, [{ k: 0, t: 4e12 }]);
    const timed = files.write(
      'timed.ts',
      `import { source } from 'kinesis-join';
       export default source('clicks', { time: (e) => e.t }).map((e) => e);`,
    );
    const { stderr } = await cli([
      'estimate',
      timed,
      '--input',
      `clicks=${file('ahead.jsonl')}`,
      '--rate',
      '0.1',
    ]);
    expect(stderr).toContain('dated in the future');
  }, 120_000);

  test.each([
    [[], /required option '--rate/],
    [['--rate', 'fast'], /Give a number above 0/],
    [['--rate', '1', '--changes', 'clicks=1'], /no table named 'clicks'. Its tables are rows/],
    [['--rate', '5000', '--shards', '2'], /needs 7 shards/],
  ])('%j is refused', async (flags, message) => {
    expect(await cli([...withRows(3), ...flags])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
  });
});

test.each([
  ['never recur', (n) => n, 10_000],
  ['come from a pool', (n) => n % 7, 7],
])('keys that %s are extrapolated to an hour', (_, keyOf, expected) => {
  const census = new KeyCensus();
  for (let n = 0; n < 200; n++) census.add(String(keyOf(n)), n < 100 ? 'early' : 'late');
  expect(census.count(100).within).toBe(expected);
});
