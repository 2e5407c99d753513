import { execFile } from 'node:child_process';
import { Writable } from 'node:stream';
import { promisify } from 'node:util';
import { parseLines, scratch } from '../local/scratch.js';
import { cli, collector } from './cli.js';

const files = scratch();
const jobOf = (name, joining, apply = '(l, r) => [l?.n, r?.n]') =>
  files.write(
    name,
    `import { session, source, tumbling } from 'kinesis-join';
     const options = { key: (e) => e.k, time: (e) => e.t };
     const right = source('r', { ...options, deleted: (e) => e.gone });
     export default source('l', options).${joining}.apply(${apply});`,
  );
const job = jobOf('job.ts', 'leftJoin(right).window(tumbling(10))');
const left = files.write('l.jsonl', [
  '{"k":"a","t":1,"n":9007199254740993}',
  '{"k":"a","t":',
  { k: 'a', t: 'soon', n: 'bad time' },
  { k: null, t: 12, n: 'no key' },
  { k: 'a', t: 25, n: '</text><script>&\u0001' },
  { k: 'a', t: 3, n: 'late' },
]);
const right = files.write('r.csv', 'k,t,n\na,2,two\n');
const inputs = ['--input', `l=${left}`, '--input', `r=${right}`];

test('results, side outputs, the summary and the report', async () => {
  const saves = ['late', 'rejected'].flatMap((name) => ['--side-output', `${name}=${files.path(name)}`]);
  const { code, stdout, stderr } = await cli([
    'run',
    job,
    ...inputs,
    ...saves,
    '--report',
    files.path('report'),
  ]);

  expect(code).toBe(0);
  expect(parseLines(stdout).map(({ key, time }) => [key, time])).toEqual([
    ['a', 9],
    [null, 19],
    ['a', 29],
  ]);
  expect(stdout).toContain('[9007199254740993,"two"]');
  expect(parseLines(files.read('late'))).toMatchObject([
    { source: 'l', time: 3, watermark: 24, value: { n: 'late' } },
  ]);
  const rejected = parseLines(files.read('rejected'));
  expect(rejected).toMatchObject([2, 3].map((line) => ({ source: 'l', stage: 'decode', file: left, line })));
  expect(Buffer.from(rejected[0].data, 'base64').toString()).toBe('{"k":"a","t":');

  const report = JSON.parse(files.read('report'));
  expect(report).toMatchObject({ events: 5, results: 3, late: 1, rejected: 2, nullKeys: 1 });
  expect(report.dynamodb.writeUnits).toBeGreaterThan(0);
  expect(stderr).toMatch(/^5 events gave 3 results/);
  expect(stderr).toContain(`${left}:3: ${rejected[1].reason}`);
});

test.each([
  [['--input', `l=${left}`], 'Add --input r=FILE'],
  [[...inputs, '--input', `x=${left}`], "no input named 'x'. Its inputs are l, r"],
  [['--input', 'l=absent.csv', '--input', `r=${right}`], 'There is no file at absent.csv'],
  [['--input', 'l=-', '--input', 'r=-'], 'only one input can read it'],
  [['--input', left], 'NAME=FILE'],
  [[...inputs, '--shards', '0'], 'whole number from 1 to 64'],
  [[...inputs, '--side-output', `lat=${files.path('x')}`], "no side output named 'lat'"],
  [[...inputs, '--side-output', `late=${right}`], 'cannot also be written'],
  [[...inputs, '--report', files.path('absent/report')], 'Cannot write'],
  [[...inputs, '--timeline', files.path('x.svg')], '--timeline needs --key'],
])('a mistake is one line and exit code 1 (%#)', async (flags, message) => {
  const { code, stdout, stderr } = await cli(['run', job, ...flags]);
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toContain(message);
  expect(stderr).toMatch(/^error: .*\n$/);
});

test('an input whose every record is rejected fails the run, with the cause', async () => {
  const misspelt = files.write('misspelt.csv', 'k,T\na,1\na,2\n');
  const { code, stderr } = await cli(['run', job, '--input', `l=${left}`, '--input', `r=${misspelt}`]);
  expect(code).toBe(1);
  expect(stderr).toContain(`error: Every record of 'r' was rejected. ${misspelt}:2: the time is undefined`);
});

test('a closed pipe ends the run quietly', async () => {
  const closed = Object.assign(new Error('write EPIPE'), { code: 'EPIPE', syscall: 'write' });
  const stdout = new Writable({ write: (_, __, done) => done(closed) });
  expect(await cli(['run', job, ...inputs], { stdout })).toMatchObject({ code: 0, stderr: '' });
});

test('a terminal gets a progress bar', async () => {
  const stderr = Object.assign(collector(), { isTTY: true, columns: 80 });
  expect((await cli(['run', job, ...inputs], { stderr })).stderr).toContain('% read');
});

test("as a process, it ignores the AWS environment and keeps the job's logs out of the results", async () => {
  const logging = jobOf('logging.ts', 'join(right).between(0, 5)', `() => (console.log('from the job'), 1)`);
  const env = {
    ...process.env,
    AWS_PROFILE: 'absent',
    AWS_USE_FIPS_ENDPOINT: 'true',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  const args = [
    '--import',
    'tsx',
    'src/cli/main.ts',
    'run',
    logging,
    '--input',
    `l=${left}`,
    '--input',
    'r=-',
  ];
  const running = promisify(execFile)(process.execPath, args, { env });
  running.child.stdin.end(files.read('r.csv'));
  const { stdout, stderr } = await running;
  expect(parseLines(stdout)).toMatchObject([{ key: 'a', time: 2, value: 1 }]);
  expect(stderr).toMatch(/^from the job\n5 events/);
});

describe('--timeline', () => {
  async function draw(jobFile, flags) {
    const outcome = await cli(['run', jobFile, ...flags, '--timeline', files.path('why.svg')]);
    return { ...outcome, svg: files.read('why.svg') };
  }

  test("it says what became of each event, and users' text stays text", async () => {
    const { svg } = await draw(job, [...inputs, '--key', 'a']);
    expect(svg).toContain('paired with R1');
    expect(svg).toContain('late: the watermark had reached 24');
    expect(svg).toContain('unmatched: the nearest, R1 (23ms earlier), shares no window');
    expect(svg).toContain('&#60;/text&#62;&#60;script&#62;&#38;');
    expect(svg).not.toContain('<script');
  });

  test('it says why a table had no row', async () => {
    const events = files.write(
      'events.jsonl',
      [1, 6, 20, 31].map((t) => ({ k: 'a', t })),
    );
    const rows = files.write('rows.jsonl', [
      { k: 'a', t: 5 },
      { k: 'a', t: 30, gone: true },
    ]);
    const asOf = jobOf('as-of.ts', 'join(right).asOf({ tolerance: 10 })');
    const { svg } = await draw(asOf, ['--input', `l=${events}`, '--input', `r=${rows}`, '--key', 'a']);
    expect(svg.match(/(?<=>)(unmatched:|paired with) [^<]+/g)).toEqual([
      'unmatched: the first row is R1 (4ms later)',
      'paired with L2',
      'paired with R1',
      'unmatched: R1 (15ms earlier) is older than the tolerance',
      'unmatched: R2 deleted the row',
    ]);
  });

  test('an unknown key is an error that shows real ones', async () => {
    const { code, stderr } = await draw(job, [...inputs, '--key', 'A']);
    expect(code).toBe(1);
    expect(stderr).toContain("No event has the key 'A'. The first keys are a");
  });
});
