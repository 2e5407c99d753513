import { PutRecordCommand, SplitShardCommand } from '@aws-sdk/client-kinesis';
import { source, table, tumbling } from 'kinesis-join';
import { setTimeout as sleep } from 'node:timers/promises';
import { DynamoTable } from '../../src/aws/dynamo-table.js';
import { followSideOutput, followStream } from '../../src/cli/deployed/follow.js';
import { inFileOrder } from '../../src/cli/deployed/send-order.js';
import { describeStatus } from '../../src/cli/deployed/describe-status.js';
import { putRecords } from '../../src/cli/deployed/put-records.js';
import { loadJob } from '../../src/local/load-job.js';
import { systemClock } from '../../src/support/clock.js';
import { SideOutputs } from '../../src/state/side-outputs.js';
import { parseLines, scratch } from '../local/scratch.js';
import { cli } from './cli.js';
import { startStandIn } from './stand-in.js';

const files = scratch();
let aws;
beforeAll(async () => (aws = await startStandIn()));
afterAll(() => aws.stop());

const key = (e) => e.k;
const time = (e) => e.t;
const enrich = ({ l = { key }, r = { key }, apply = (event, row) => [event.k, row?.name ?? null] } = {}) =>
  source('l', l).leftJoin(source('r', r)).latest().apply(apply).plan;

let written = 0;
const input = (name, rows) => ['--input', `${name}=${files.write(`${written++}.jsonl`, rows)}`];

async function json(...args) {
  const { code, stdout, stderr } = await cli([...args, '--json']);
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** Sends rows and has the job read them. */
async function feed(stack, job, name, rows) {
  await json('send', '--stack', stack, ...input(name, rows));
  await job.poll(name);
}

const valuesOf = async (job) => (await job.results()).map(({ value }) => value).sort();
const stored = async (stack, name) =>
  parseLines((await cli(['tail', '--stack', stack, '--side-output', name, '--no-follow'])).stdout);

test('a job is found by its stack, and by name if there are several', async () => {
  await aws.deploy('Two', enrich(), { id: 'First' });
  await aws.deploy('Two', enrich(), { id: 'Second' });
  expect((await cli(['status', '--stack', 'Absent'])).stderr).toBe(
    'error: Cannot read the stack Absent in us-east-1: Stack with id Absent does not exist\n',
  );
  expect((await cli(['status', '--stack', 'Two'])).stderr).toContain(
    'Give --job one of FirstJob1A2B, SecondJob1A2B',
  );
  expect((await json('status', '--stack', 'Two', '--job', 'Second')).functions.fire).toBe('Two-Second-fire');
  expect((await cli(['send', '--stack', 'Two', '--job', 'First', ...input('x', [{}])])).stderr).toContain(
    'Its inputs are l, r',
  );
});

test('status names the shard that holds the watermark, and what waits for it', async () => {
  const plan = source('l', { key, time, maxOutOfOrder: 0 })
    .join(source('r', { key, time, maxOutOfOrder: 0 }))
    .window(tumbling(1000))
    .apply(() => 1).plan;
  const job = await aws.deploy('Status', plan);
  expect((await cli(['status', '--stack', 'Status'])).stdout).toContain('logs of Status-Join-fire');

  await feed('Status', job, 'l', [{ k: 'a', t: 700 }, { k: 'a' }]);
  await feed('Status', job, 'r', [{ k: 'a', t: 100 }]);
  await job.fireUntil(async () => {
    const { watermark, shards } = await json('status', '--stack', 'Status');
    return [{ watermark }, ...shards].every((holder) => holder.watermark !== null);
  });
  expect(await json('status', '--stack', 'Status')).toMatchObject({
    watermark: 99,
    heldBy: { input: 'r', shardId: 'shardId-000000000000' },
    waiting: { nextEventTime: 999, storedEvents: 2 },
    sideOutputs: ['rejected'],
  });
  const { stdout } = await cli(['status', '--stack', 'Status']);
  expect(stdout).toMatch(/Held by +r shardId-000000000000: /);
  expect(stdout).toContain('when the watermark reaches 999 (900ms to go)');
  expect(stdout).toMatch(/^l +0ms +30s \(learnt\)/m);
  expect(stdout).toMatch(/^step1 +99 +0 +2 +when the watermark reaches 999/m);
});

test('status says when a group cannot keep up', () => {
  const waiting = { nextEventTime: null, nextProcessingTime: null, storedEvents: 0, keysWithTimers: 0 };
  const groups = [5000, 90_000].map((behind, group) => ({ group, checkedAt: 0, behind, unsent: 0 }));
  const status = {
    job: 'a',
    watermark: null,
    checkedAt: 0,
    shards: [],
    sources: [],
    steps: [],
    waiting,
    groups,
  };
  expect(describeStatus(status, [], 'fire', 0).filter((line) => line.startsWith('Group'))).toEqual([
    expect.stringMatching(/^Group 1 has not kept up for 1m 30s.*raise groups/),
  ]);
});

describe('send', () => {
  test('with the job file, each key stays on one shard, in order', async () => {
    const jobFile = files.write(
      'job.ts',
      `import { source } from 'kinesis-join';
       export default source('l', { key: (e) => e.k }).join(source('r', { key: (e) => e.k })).latest().apply(() => 1);`,
    );
    const job = await aws.deploy('Send', loadJob(jobFile), { shards: 2 });
    const rows = Array.from({ length: 40 }, (_, n) => ({ k: n % 10, n }));
    expect(await json('send', jobFile, '--stack', 'Send', ...input('l', [...rows, '{"k":']))).toMatchObject({
      sent: 40,
      skipped: [{ line: 41 }],
    });
    for (const lines of await job.poll('l')) {
      const own = lines.map((line) => JSON.parse(line));
      expect(own.length).toBeGreaterThan(0);
      expect(own).toEqual(rows.filter(({ k }) => own.some((row) => row.k === k)));
    }
  });

  test('without the job file, tables go first and the other inputs start and end together', async () => {
    const lengths = { a: 6, b: 2, rows: 2 };
    const inputs = Object.entries(lengths).map(([name, length]) => ({
      name,
      file: files.write(`step-${name}.jsonl`, Array(length).fill({})),
    }));
    const order = [];
    for await (const { input } of inFileOrder(inputs, ['rows'], {})) order.push(input);
    expect(order.join(' ')).toBe('rows rows a b a a a b a a');
  });

  test('the deployed job says which inputs are tables', async () => {
    const job = await aws.deploy('Tables', enrich());
    const flags = ['send', '--stack', 'Tables', ...input('l', [{ k: 'a' }]), ...input('r', [{ k: 'a' }])];
    expect((await cli(flags)).stderr).toContain('Cannot tell yet which inputs are tables');
    await job.fire();
    expect((await cli(flags)).stderr).toBe('Sent 2 records\n');
  });

  test('late events are joined on files, and their results put beside the live ones', async () => {
    const jobFile = files.write(
      'late.ts',
      `import { source } from 'kinesis-join';
       const options = { key: (e) => e.k, time: (e) => e.t, maxOutOfOrder: 0 };
       export default source('l', options).join(source('r', options)).between(0, 5).apply((l, r) => [l.t, r.t]);`,
    );
    const job = await aws.deploy('Late', loadJob(jobFile));
    const rights = [101, 901].map((t) => ({ k: 'a', t }));
    await feed('Late', job, 'r', rights);
    await feed('Late', job, 'l', [{ k: 'a', t: 900 }]);
    await job.fireUntil(async () => (await json('status', '--stack', 'Late')).watermark === 899);
    await feed('Late', job, 'l', [{ k: 'a', t: 100 }]);
    await job.fireUntil(async () => (await stored('Late', 'late')).length > 0);
    expect(await valuesOf(job)).toEqual([[900, 901]]);

    const late = await cli([
      'tail',
      '--stack',
      'Late',
      '--side-output',
      'late',
      '--values-of',
      'l',
      '--no-follow',
    ]);
    const again = await cli(['run', jobFile, '--sort', ...input('l', late.stdout), ...input('r', rights)]);
    const results = files.write('results.jsonl', `${again.stdout}{"not":"a result"}`);
    expect(await json('send', '--stack', 'Late', '--results', results)).toMatchObject({
      sent: 1,
      skipped: [{ line: 2 }],
    });
    expect(await job.results()).toEqual(parseLines(again.stdout));
    expect(parseLines(again.stdout)).toMatchObject([{ value: [100, 101] }]);
  });

  test('entries that Kinesis refuses are sent again', async () => {
    const taken = [];
    const takesOne = {
      async send({ input: { Records } }) {
        taken.push(Records[0].PartitionKey);
        return { Records: Records.map((_, at) => (at > 0 ? { ErrorCode: 'InternalFailure' } : {})) };
      },
    };
    await putRecords(
      takesOne,
      'stream',
      ['a', 'b', 'c'].map((PartitionKey) => ({ PartitionKey, Data: Buffer.from('1') })),
    );
    expect(taken).toEqual(['a', 'b', 'c']);
  });
});

describe('tail', () => {
  test('it prints the results kept, up to a limit', async () => {
    const job = await aws.deploy('Tail', enrich());
    await feed('Tail', job, 'l', [{ k: 'a' }, { k: 'b' }]);
    const results = await job.results();
    expect(results).toHaveLength(2);
    expect(parseLines((await cli(['tail', '--stack', 'Tail', '--no-follow'])).stdout)).toEqual(results);
    expect(
      parseLines((await cli(['tail', '--stack', 'Tail', '--from-start', '--limit', '1'])).stdout),
    ).toEqual([results[0]]);
  });

  test('it skips old records and follows a shard into its children', async () => {
    const { kinesis, createStream } = aws.servers;
    const put = (text) =>
      kinesis.send(new PutRecordCommand({ StreamName: 'split', PartitionKey: 'a', Data: Buffer.from(text) }));
    await createStream('split', 1);
    await put('old');
    const batches = followStream(kinesis, 'split', { fromStart: false, follow: true });
    expect((await batches.next()).value).toEqual([]);

    await put('parent');
    await kinesis.send(
      new SplitShardCommand({
        StreamName: 'split',
        ShardToSplit: 'shardId-000000000000',
        NewStartingHashKey: '1000',
      }),
    );
    await sleep(50);
    await put('child');
    const seen = [];
    for await (const lines of batches) if (seen.push(...lines) >= 2) break;
    expect(seen).toEqual(['parent', 'child']);
  });

  test('it shows a side output record that lands behind a newer one, once', async () => {
    await aws.servers.createTable('stragglers');
    const writer = (lag) =>
      new SideOutputs(new DynamoTable(aws.servers.dynamodb, 'stragglers'), {
        ...systemClock,
        now: () => Date.now() - lag,
      });
    await writer(0).append('late', ['newer']);
    const batches = followSideOutput(writer(0), 'late', { fromStart: true, follow: true });
    expect((await batches.next()).value).toEqual(['newer']);
    await writer(5000).append('late', ['straggler']);
    expect((await batches.next()).value).toEqual(['straggler']);
    await writer(0).append('late', ['newest']);
    expect((await batches.next()).value).toEqual(['newest']);
  });
});

describe('load', () => {
  test('rows lose to live changes, and loading twice changes nothing', async () => {
    const job = await aws.deploy('Load', enrich({ r: { key, deleted: (row) => row.gone } }));
    await feed('Load', job, 'r', [
      { k: 'renamed', name: 'live' },
      { k: 'deleted', gone: true },
    ]);
    const table = input(
      'r',
      ['renamed', 'deleted', 'quiet'].map((k) => ({ k, name: 'loaded' })),
    );
    expect(await json('load', '--stack', 'Load', ...table)).toEqual({ rows: 3, skipped: [] });
    await json('load', '--stack', 'Load', ...input('r', [{ k: 'quiet', name: 'corrected' }]));
    await json('load', '--stack', 'Load', ...table);

    await feed(
      'Load',
      job,
      'l',
      ['renamed', 'deleted', 'quiet'].map((k) => ({ k })),
    );
    expect(await valuesOf(job)).toEqual([
      ['deleted', null],
      ['quiet', 'corrected'],
      ['renamed', 'live'],
    ]);
  });

  test('a load of a folder that is cut short resumes where it stopped', async () => {
    const plan = table('r', { key }).map((row) => row.k).plan;
    const job = await aws.deploy('Resume', plan);
    const rows = Array.from({ length: 1200 }, (_, k) => ({ k }));
    files.write('export/part-1.json', rows.slice(0, 700));
    files.write('export/part-2.json', rows.slice(700));
    files.write('export/_SUCCESS', 'not rows');
    const batches = [];
    job.intercept((ingest) => (event) => {
      if (batches.push(event.Records.length) === 2) throw new Error('throttled');
      return ingest(event);
    });
    const flags = ['load', '--stack', 'Resume', '--input', `r=${files.path('export')}`];
    expect((await cli(flags)).stderr).toContain(
      'throttled. The first 1,000 rows are loaded. Run the same command',
    );
    expect(await json(...flags)).toEqual({ rows: 1200, earlier: 1000, skipped: [] });
    expect(batches).toEqual([1000, 200, 200]);

    const values = [];
    await job.fireUntil(async () => values.push(...(await valuesOf(job))) >= rows.length);
    expect(values.sort((a, b) => a - b)).toEqual(rows.map(({ k }) => k));
  });

  test('an input that is not a table is refused', async () => {
    const job = await aws.deploy('NotATable', enrich());
    const { code, stderr } = await cli(['load', '--stack', 'NotATable', ...input('l', [{ k: 'a' }])]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/^error: NotATable-Join-ingest failed: .*table/);
    expect(await job.results()).toEqual([]);
  });
});

describe('redrive', () => {
  const fail = (message) => {
    throw new Error(message);
  };

  test('after a fix, records go through again; what still fails is rejected anew', async () => {
    const strictKey = (e) => e.k ?? fail('no k');
    const apply = (event, row) => (event.k === 'b' ? fail('bug') : [event.k ?? event.id, row?.name ?? null]);
    const job = await aws.deploy('Redrive', enrich({ l: { key: strictKey }, r: { key: strictKey }, apply }));
    await json('load', '--stack', 'Redrive', ...input('r', [{ id: 'a', name: 'loaded' }]));
    await feed('Redrive', job, 'l', [{ id: 'a' }, { k: 'b' }, { hopeless: true }]);
    const before = await stored('Redrive', 'rejected');
    expect(before).toHaveLength(4);

    const plan = { resent: 2, reloaded: 1, reapplied: 1, kept: 0, duplicates: 0 };
    expect(await json('redrive', '--stack', 'Redrive', '--dry-run')).toEqual({ dryRun: true, ...plan });
    expect(await stored('Redrive', 'rejected')).toEqual(before);

    const fixed = { key: (e) => e.id ?? strictKey(e) };
    job.update(
      enrich({ l: fixed, r: fixed, apply: (event, row) => [event.k ?? event.id, row?.name ?? null] }),
    );
    expect(await json('redrive', '--stack', 'Redrive')).toEqual({ dryRun: false, ...plan });
    await job.poll('l');
    expect(await valuesOf(job)).toEqual([
      ['a', 'loaded'],
      ['b', null],
    ]);
    expect(await stored('Redrive', 'rejected')).toMatchObject([{ text: '{"hopeless":true}' }]);
  });

  test('an event that a step failed on goes to that step again', async () => {
    const planWith = (convert) => source('l', { key }).map(convert).plan;
    const job = await aws.deploy(
      'Step',
      planWith(() => fail('bug')),
    );
    await feed('Step', job, 'l', [{ k: 'a' }]);
    job.update(planWith(key));
    expect(await json('redrive', '--stack', 'Step')).toMatchObject({ reapplied: 1, resent: 0 });
    expect(await valuesOf(job)).toEqual(['a']);
  });

  test('a match that still fails stays, once', async () => {
    const job = await aws.deploy('Still', enrich({ apply: () => fail('bug') }));
    await feed('Still', job, 'l', [{ k: 'a' }]);
    const before = await stored('Still', 'rejected');
    expect(await json('redrive', '--stack', 'Still')).toMatchObject({ reapplied: 1 });
    expect(await stored('Still', 'rejected')).toEqual(before);
  });

  test('repeats are sent once, and a failed timer is kept', async () => {
    const job = await aws.deploy('Mixed', enrich());
    const record = { id: '1', source: 'l', stage: 'decode', reason: 'bug', data: btoa('{"k":"a"}') };
    const timer = { id: '2', source: 'l', stage: 'timer', reason: 'bug' };
    const sideOutputs = new SideOutputs(
      new DynamoTable(aws.servers.dynamodb, job.deployment.table),
      systemClock,
    );
    await sideOutputs.append(
      'rejected',
      [record, timer].map((line) => JSON.stringify(line)),
    );
    await sideOutputs.append('rejected', [JSON.stringify(record)]);

    const { stderr } = await cli(['redrive', '--stack', 'Mixed']);
    expect(stderr).toMatch(/^Put 1 record .*\nDropped 1 duplicate\nKept 1 record that cannot be redriven/);
    expect(await job.poll('l')).toEqual([['{"k":"a"}']]);
    expect(await stored('Mixed', 'rejected')).toEqual([timer]);
  });
});
