// A stack of the first release, upgraded by a plain deploy while records keep coming, and then rolled back.
import { setTimeout as sleep } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { expectedOf } from '../support/oracle.js';
import { eventually } from './emulator.js';
import { projectOnRelease } from './release.js';
import { openAccount } from './stacks.js';

jest.setTimeout(900_000);

const APP = 'test/deploy/upgraded';
const JOBS = ['windows', 'counts', 'lookups', 'intervals'];
const KEYS = ['a', 'b', 'c', 'd', 'e'];
const CATCH_UP_MS = 400_000;

const sent = { left: [], right: [] };
let account, released, jobs, traffic;
let isSending = true;

const findJobs = async () =>
  Object.fromEntries(
    await Promise.all(JOBS.map(async (name) => [name, await account.job(`Upgraded/${name}`)])),
  );

/** Each left event looks up the first right one, and is answered much later, by the right one of twice its number. */
async function sendTraffic() {
  for (let n = 0; isSending; n++, await sleep(400)) {
    const [t, key] = [Date.now(), KEYS[n % KEYS.length]];
    const events = {
      left: { name: `l${n}`, t, key, row: 'r0' },
      right: { name: `r${n}`, t, key: KEYS[n % 3], answers: `l${n / 2}` },
    };
    for (const side of ['right', 'left']) {
      await jobs.windows.put(side, events[side]);
      sent[side].push({ ...events[side], side });
    }
  }
}

async function stopTraffic() {
  isSending = false;
  await traffic;
}

/** A job's results, once for each id. One that was sent again must not differ. */
async function resultsOf(name) {
  const all = await jobs[name].results();
  const byId = new Map(all.map((result) => [result.id, result]));
  expect(all).toEqual(all.map(({ id }) => byId.get(id)));
  return [...byId.values()];
}
const valuesOf = async (name) => (await resultsOf(name)).map(({ value }) => value).sort();

/** Waits until every job has given a result for an event that is yet to be sent. */
async function untilAllAreCurrent() {
  const now = Date.now();
  await eventually(async () => {
    for (const name of JOBS) expect((await jobs[name].results()).some(({ time }) => time > now)).toBe(true);
  }, CATCH_UP_MS);
}

beforeAll(async () => {
  account = await openAccount();
  released = `node ${await projectOnRelease(account.folder, APP)}/app.js`;
  await account.deploy(released);
  jobs = await findJobs();
  traffic = sendTraffic();
  await untilAllAreCurrent();
});

afterAll(async () => {
  await stopTraffic().finally(() => account?.close());
});

test('a plain deploy upgrades the jobs in place, and they carry on', async () => {
  const before = jobs;
  await account.deploy(`npx tsx ${APP}/app.js`);
  jobs = await findJobs();
  for (const name of JOBS) {
    expect(before[name].bucket).toBeUndefined();
    const { table, functionName } = before[name];
    expect(jobs[name]).toMatchObject({ table, functionName, bucket: expect.any(String) });
  }
  await untilAllAreCurrent();
});

test('a rollback is refused with a message, and the jobs carry on', async () => {
  await expect(account.deploy(released)).rejects.toThrow(
    /format version 2.*Deploy the release that wrote it/s,
  );
  const after = await findJobs();
  for (const name of JOBS) expect(after[name].codeHash).toBe(jobs[name].codeHash);
  await untilAllAreCurrent();
});

describe('through both, nothing is lost or counted twice', () => {
  beforeAll(stopTraffic);
  const settles = (name, expected) =>
    eventually(async () => expect(await valuesOf(name)).toEqual(expected.sort()), CATCH_UP_MS);

  test('in lookups of a row that the release stored', () =>
    settles(
      'lookups',
      sent.left.map(({ name }) => `${name} r0`),
    ));

  test('in a long interval join', () =>
    settles(
      'intervals',
      sent.right.filter((_, n) => n % 2 === 0).map(({ name, answers }) => `${answers} ${name}`),
    ));

  test('in windows', () => {
    const { lines } = expectedOf({ kind: 'tumbling', type: 'full', size: 4000 }, [
      ...sent.left,
      ...sent.right,
    ]);
    return settles(
      'windows',
      lines.map((line) => line.split(' @')[0]),
    );
  });

  test('in keyed state and timers', () =>
    settles(
      'counts',
      sent.left.flatMap(({ key, t }, n) => [
        `${key} is at ${Math.floor(n / KEYS.length) + 1}`,
        `${key} woke at ${t + 10_000}`,
      ]),
    ));
});
