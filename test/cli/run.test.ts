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
  [[...inputs, '--step', 'step1'], '--step needs --timeline'],
  [[...inputs, '--load', `l=${left}`], "'l' is a stream of events, not a table"],
  [[...inputs, '--final'], '--final needs a job that gives a table'],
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

test('late events get the maxOutOfOrder that would have taken them', async () => {
  expect((await cli(['run', job, ...inputs])).stderr).toContain("maxOutOfOrder: '22ms' on its source");
  const { stdout, stderr } = await cli(['run', job, ...inputs, '--sort']);
  expect(stdout).toContain('["late","two"]');
  expect(stderr).not.toContain('maxOutOfOrder');
});

test('an input with no records is remarked on, and holds nothing up', async () => {
  const empty = files.write('empty.csv', 'k,t\n');
  const { code, stdout, stderr } = await cli(['run', job, '--input', `l=${left}`, '--input', `r=${empty}`]);
  expect([code, parseLines(stdout).length]).toEqual([0, 3]);
  expect(stderr).toContain(`There are no records in ${empty}`);
  expect(stderr).toContain('right keys, from r: no events');
});

describe('a join that matches nothing', () => {
  const rows = (name, keyOf, offset) =>
    files.write(
      name,
      [1, 2, 3].map((n) => ({ k: keyOf(n), t: n * 1e6 + offset })),
    );
  const orders = rows('orders.jsonl', (n) => `o${n}`, 0);
  const within = jobOf('within.ts', 'join(right).between(0, 600)');
  const summaryOf = async (file) =>
    (await cli(['run', within, '--input', `l=${orders}`, '--input', `r=${file}`])).stderr;

  test('shows keys from each side, and points to the timeline', async () => {
    const stderr = await summaryOf(rows('other-keys.jsonl', (n) => `p${n}`, 1));
    expect(stderr).toContain("join(r).between('0ms', '600ms') matched nothing: none of 3 left events");
    expect(stderr).toMatch(/left keys, from l: "o1", "o2", "o3"\n +right keys, from r: "p1", "p2", "p3"/);
    expect(stderr).toContain('--timeline why.svg --key o1');
  });

  test.each(['', ', { on: (row) => row.k }'])('is reported for tables too: join(r%s)', async (options) => {
    const job = files.write(
      `tables${options.length}.ts`,
      `import { table } from 'kinesis-join';
       const [l, r] = ['l', 'r'].map((name) => table(name, { key: (row) => row.k }));
       export default l.join(r${options}).apply((left) => left);`,
    );
    const left = files.write('left-rows.jsonl', [{ k: 'a' }, { k: 'b' }]);
    async function summaryWith(k) {
      const right = files.write(`right-${k}.jsonl`, [{ k }]);
      return (await cli(['run', job, '--input', `l=${left}`, '--input', `r=${right}`])).stderr;
    }
    expect(await summaryWith('c')).toMatch(
      /join\(r\) matched nothing: none of 2 left changes.*\n.*"a", "b"\n.*"c"/,
    );
    expect(await summaryWith('b')).not.toContain('found a partner');
  });

  test('is told from one that matches', async () => {
    expect(await summaryOf(rows('too-far.jsonl', (n) => `o${n}`, 60_000))).toContain('matched nothing');
    expect(await summaryOf(rows('near.jsonl', (n) => `o${n}`, 1))).not.toContain('--timeline');
  });
});

describe('pipelines and tables', () => {
  const pipeline = files.write(
    'pipeline.ts',
    `import { source } from 'kinesis-join';
     const options = { key: (e) => e.k, time: (e) => e.t };
     export default source('orders', options)
       .filter((order) => !order.test)
       .leftJoin(source('shops', { key: (e) => e.k }), { on: (order) => order.shop }).latest()
       .apply((order, shop) => ({ ...order, name: shop?.name }))
       .antiJoin(source('payments', options), { on: (order) => order.k }).between(0, 10);`,
  );
  const orders = [
    { k: 'paid', t: 1, shop: 's1' },
    { k: 'trial', t: 2, test: true },
    { k: 'unpaid', t: 3, shop: 's2' },
    { k: 'paid', t: 50, shop: 's1' },
  ];
  files.write('shops/part-0.csv', 'k,name\ns1,Corner\n');
  const flags = [
    ...['--load', `shops=${files.path('shops')}`],
    ...['--input', `orders=${files.write('placed.jsonl', orders)}`],
    ...['--input', `payments=${files.write('payments.jsonl', [{ k: 'paid', t: 5 }])}`],
  ];

  test('each step is counted, and a folder fills a table', async () => {
    const { stdout, stderr } = await cli(['run', pipeline, ...flags, '--report', files.path('steps')]);
    expect(parseLines(stdout).map(({ value }) => [value.k, value.name])).toEqual([
      ['unpaid', undefined],
      ['paid', 'Corner'],
    ]);
    const steps = JSON.parse(files.read('steps')).steps.filter(
      ({ description }) => description !== 'keyBy()',
    );
    expect(steps).toMatchObject([
      { description: 'filter()', in: 4, out: 3, unmatched: 0 },
      { id: 'latest(shops)', in: 3, out: 3, unmatched: 1 },
      { id: 'step1', in: 4, out: 2, unmatched: 2 },
    ]);
    expect(stderr).toMatch(/latest\(shops\) +3 +3 +1 +leftJoin\(shops\).latest\(\)/);
  });

  test('the timeline draws any join', async () => {
    const fates = async (...choice) => {
      const { stderr } = await cli([
        'run',
        pipeline,
        ...flags,
        '--timeline',
        files.path('step.svg'),
        ...choice,
      ]);
      return files.read('step.svg').match(/(?<=>)(unmatched:|paired with) [^<]+/g) ?? stderr;
    };
    expect(await fates('--key', 'paid')).toEqual([
      'paired with R1',
      'paired with L1',
      'unmatched: the nearest, R1 (45ms earlier), is out of bounds',
    ]);
    expect(await fates('--key', 's1', '--step', 'latest(shops)')).toEqual([
      'paired with L1, L2',
      'paired with R1',
      'paired with R1',
    ]);
    expect(await fates('--key', 's1', '--step', 'shops')).toContain(
      "Give --step 'latest(shops)' for leftJoin(shops)",
    );
  });

  test("--final prints a view's last state, and a join of events counts the deletes it skips", async () => {
    const change = (op, ts_ms, row) => ({
      op,
      [op === 'd' ? 'before' : 'after']: row,
      source: { ts_ms: 1.7e12 + ts_ms },
    });
    const feed = files.write('feed.jsonl', [change('u', 2, { k: 'a', n: 2 }), change('d', 3, { k: 'b' })]);
    const jobWith = (name, kind) =>
      files.write(
        name,
        `import { formats, ${kind} } from 'kinesis-join';
         export default ${kind}('rows', { key: (e) => e.k, format: formats.debezium() }).map((row) => row.n);`,
      );
    const load = ['--load', `rows=${files.write('rows.csv', 'k,n\na,1\nb,1\nc,1\n')}`];
    const { stdout } = await cli([
      'run',
      jobWith('view.ts', 'table'),
      ...load,
      '--input',
      `rows=${feed}`,
      '--final',
    ]);
    expect(parseLines(stdout)).toMatchObject([
      { key: 'a', value: 2, deleted: false },
      { key: 'c', value: '1', deleted: false },
    ]);
    const { stderr } = await cli(['run', jobWith('events.ts', 'source'), '--input', `rows=${feed}`]);
    expect(stderr).toMatch(/skipped deletes +1/);
  });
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
