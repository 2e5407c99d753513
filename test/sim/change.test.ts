/** @jest-environment <rootDir>/test/support/environment.js */
import { source, tumbling } from 'kinesis-join';
import { HOUR, MINUTE, SECOND } from '../../src/job/duration.js';
import { FORMAT_VERSION } from '../../src/state/item.js';
import { jobOf, linesOf, sources } from '../support/jobs.js';
import { expectedOf } from '../support/oracle.js';
import { deployed, flow } from './traffic.js';

const WINDOW = { kind: 'tumbling', type: 'inner', size: MINUTE };
const INTERVAL = { kind: 'interval', type: 'inner', lower: 0, upper: MINUTE };

test('a new apply function keeps the state', async () => {
  const { world, job } = deployed(jobOf(WINDOW));
  const [left] = await flow(job, 1, ['left']);
  await world.run(2 * SECOND);
  const [lefts, rights] = sources({ maxOutOfOrder: '1s', key: ({ key }) => String(key) });
  job.redeploy(
    lefts
      .join(rights)
      .window(tumbling('1m'))
      .apply((l, r) => ({ new: [l.name, r.name] })),
  );
  const [right] = await flow(job, 1, ['right']);
  await world.run(3 * MINUTE);
  expect(job.results.map(({ value }) => value)).toEqual([{ new: [left.name, right.name] }]);
});

test('rows stay when wait is added to latest(), and held events come out when it is taken away', async () => {
  const { world, job } = deployed(jobOf({ kind: 'latest', type: 'left' }));
  const [row] = await flow(job, 2, ['right']).then((rows) => rows.slice(1));
  await world.run(2 * SECOND);
  job.redeploy(jobOf({ kind: 'latest', type: 'left', wait: MINUTE }));
  const [[found], [held]] = [await flow(job, 1, ['left']), await flow(job, 1, ['left'], { key: 'missing' })];
  await world.run(2 * SECOND);
  job.redeploy(jobOf({ kind: 'latest', type: 'left' }));
  await world.run(3 * MINUTE);
  expect(job.results.map(({ value }) => value).sort()).toEqual([
    `${found.name} ${row.name}`,
    `${held.name} -`,
  ]);
});

test.each([
  ['window size', WINDOW, jobOf({ ...WINDOW, size: 2 * MINUTE }), {}, 'size was 60000 and is now 120000'],
  ['kind of window', WINDOW, jobOf({ kind: 'session', gap: 5 }), {}, 'windows was fixed and is now session'],
  ['kind of join', WINDOW, jobOf(INTERVAL), {}, 'kind of join was window and is now interval'],
  ['join type', INTERVAL, jobOf({ ...INTERVAL, type: 'left' }), {}, 'join type was inner and is now left'],
  ['bound', INTERVAL, jobOf({ ...INTERVAL, lower: -1 }), {}, 'lower bound was 0 and is now -1'],
  ['layout', INTERVAL, jobOf({ ...INTERVAL, layout: 'keyed' }), {}, 'layout was packed and is now keyed'],
  [
    'key',
    WINDOW,
    jobOf(WINDOW, { key: ({ key }) => key.toUpperCase() }),
    {},
    "the key of 'left' gives 'K' where it gave 'k'",
  ],
  [
    'stream',
    WINDOW,
    jobOf(WINDOW),
    { inputs: { left: { stream: 'job-right' }, right: { stream: 'job-left' } } },
    'left input was left on job-left and is now left on job-right',
  ],
])('a changed %s is refused, and undoing it loses nothing', async (_, spec, changed, changes, message) => {
  const { world, job } = deployed(jobOf(spec));
  const { deployment } = job;
  const events = await flow(job, 3);
  await world.run(2 * SECOND);

  job.redeploy(changed, changes);
  void job.fire.invoke({ check: true });
  await world.run(SECOND);
  expect(job.errors[0].message).toContain(message);
  expect(job.errors[0].message).toMatch(/Undo the change, or set a new stateVersion/);
  const before = job.results.length;
  events.push(...(await flow(job, 3)));
  await world.run(2 * MINUTE);
  expect(job.results).toHaveLength(before);

  job.redeploy(jobOf(spec), { groups: undefined, ...deployment });
  await world.run(4 * MINUTE);
  expect(linesOf(job.results)).toEqual(expectedOf(spec, events).lines);
});

test('a stream made again under its old name is refused, not skipped', async () => {
  const { world, job } = deployed(jobOf(WINDOW));
  await flow(job, 3);
  await world.run(HOUR);
  const record = job.put('left', { name: 'new', key: 'k', t: world.now });
  record.sequence = '1';
  await world.run(5 * SECOND);
  expect(job.errors[0].message).toMatch(/stream must have been made again.*stateVersion/);
});

test('state in a later format is refused', async () => {
  const { job } = deployed(jobOf(WINDOW));
  await flow(job, 3);
  for (const item of job.table.stored.items()) item.version = FORMAT_VERSION + 1;
  job.redeploy(job.job);
  await flow(job, 3);
  expect(job.errors[0].message).toContain(`has format version ${FORMAT_VERSION + 1}, and this release`);
});

test('a rejected match is emitted under its own id once apply is fixed', async () => {
  const build = (combine) => {
    const [left, right] = ['left', 'right'].map((name) =>
      source(name, { key: (e) => e.key, time: (e) => e.t }),
    );
    return left.join(right).window(tumbling('10s')).apply(combine);
  };
  const fixed = build((left, right, ctx) => [left.name, right.name, ctx.window.end]);
  const [healthy, broken] = [deployed(fixed), deployed(build((left) => left.missing.field))];
  for (const { world, job } of [healthy, broken]) {
    await flow(job, 2);
    await world.run(2 * MINUTE);
  }
  const rejected = await broken.job.sideOutput('rejected');
  expect(rejected).toHaveLength(4);
  broken.job.redeploy(fixed);
  void broken.job.fire.invoke({ reapply: rejected });
  await broken.world.run(SECOND);
  const records = ({ job }) => job.results.map(({ id, time, value }) => ({ id, time, value }));
  expect(records(broken)).toEqual(records(healthy));
});

test('a deploy that added a broadcast can be rolled back, with state kept', async () => {
  const [left, right] = sources();
  const handlers = {
    onLeft(_, ctx) {
      ctx.list('seen').add(ctx.time);
      ctx.emit(ctx.list('seen').get().length);
    },
  };
  const plain = left.connect(right).process(handlers);
  const ruled = left
    .connect(right)
    .withBroadcast(source('rules', { key: ({ key }) => key }))
    .process(handlers);
  const { world, job } = deployed(plain);
  for (const next of [ruled, plain, plain]) {
    await flow(job, 1, ['left']);
    if (job.job === ruled) job.put('rules', { key: 'rule' });
    await world.run(2 * MINUTE);
    job.redeploy(next);
    expect(await world.finish(job.fire.invoke({ check: true }))).toBeDefined();
  }
  expect(job.errors).toEqual([]);
  expect(job.results.map(({ value }) => value)).toEqual([1, 2, 3]);
});
