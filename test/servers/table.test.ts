// One suite, run on the table in memory and on dynalite, so that the first stays honest.
import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import { toAttributes } from '../../src/aws/attributes.js';
import { DynamoTable } from '../../src/aws/dynamo-table.js';
import { TIMER_INDEXES } from '../../src/aws/table-schema.js';
import { startServers } from '../support/servers.js';
import { MemoryTable } from '../../src/memory/memory-table.js';

async function inMemory() {
  const table = new MemoryTable();
  return { table, putWithTimers: (pk, timers) => table.put({ pk, version: 1, timers }), stop() {} };
}

async function onDynalite() {
  const servers = await startServers();
  await servers.createTable('state');
  /** Only format 1 wrote these attributes. */
  function putWithTimers(pk, { group, ...times }) {
    const Item = toAttributes({ pk, version: 1 });
    for (const [kind, time] of Object.entries(times)) {
      Item[TIMER_INDEXES[kind].group] = { N: String(group) };
      Item[TIMER_INDEXES[kind].time] = { N: String(time) };
    }
    return servers.dynamodb.send(new PutItemCommand({ TableName: 'state', Item }));
  }
  return { table: new DynamoTable(servers.dynamodb, 'state'), putWithTimers, stop: servers.stop };
}

const INVALID = { name: 'ValidationException' };

describe.each([
  ['in memory', inMemory],
  ['on dynalite', onDynalite],
])('a table %s', (_, start) => {
  let table, putWithTimers, stop;
  beforeAll(async () => ({ table, putWithTimers, stop } = await start()));
  afterAll(() => stop());

  /** The sort keys on each page that is not empty. */
  async function pagesOf(query) {
    const { items, last } = await table.query(query);
    const rest = last === undefined ? [] : await pagesOf({ ...query, after: last });
    return items.length > 0 ? [items.map(({ sk }) => sk), ...rest] : rest;
  }

  test('gives back every field, with the expiry rounded up to a second', async () => {
    const fields = { pk: 'whole', revision: 'r', commit: 0, text: 'é' };
    await table.put({ ...fields, sk: 7, data: Uint8Array.of(0, 255), expiresAt: 4001 });
    const { data, ...rest } = await table.get({ pk: 'whole', sk: '7' });
    expect(rest).toEqual({ ...fields, sk: '7', version: 2, expiresAt: 5000 });
    expect([...data]).toEqual([0, 255]);
    await table.put({ pk: 'whole', sk: 7, version: 1 });
    expect(await table.get({ pk: 'whole', sk: 7 })).toEqual({ pk: 'whole', sk: '7', version: 1 });
  });

  test('guards absent items and revisions', async () => {
    const [absent, over] = [{ kind: 'absent' }, (revision) => ({ kind: 'revision', revision })];
    const write = async (condition, revision) =>
      (await table.put({ pk: 'guarded', revision, text: revision }, condition)).written;
    const outcomes = [
      await write(over('a'), 'x'),
      await write(absent, 'a'),
      await write(absent, 'x'),
      await write(over('x'), 'x'),
      await write(over('a'), 'b'),
    ];
    expect(outcomes).toEqual([false, true, false, false, true]);
    expect((await table.get({ pk: 'guarded' })).text).toBe('b');
    await table.delete({ pk: 'guarded' });
    await table.delete({ pk: 'guarded' });
    expect(await table.get({ pk: 'guarded' })).toBeUndefined();
  });

  test('lets a commit replace only an earlier one, or none, and gives back what it replaced', async () => {
    const write = (pk, commit) => table.put({ pk, commit, text: `at ${commit}` }, { kind: 'earlierCommit' });
    expect(await write('cell', 9)).toEqual({ written: true });
    expect(await write('cell', 9)).toEqual({ written: false });
    expect(await write('cell', 8)).toEqual({ written: false });
    expect(await write('cell', 10)).toMatchObject({ written: true, replaced: { commit: 9, text: 'at 9' } });
    await table.put({ pk: 'old cell', version: 1, text: 'old' });
    expect(await write('old cell', 0)).toMatchObject({
      written: true,
      replaced: { version: 1, text: 'old' },
    });
  });

  test('queries in numeric order, either way, and keeps long decimals apart', async () => {
    const [early, late] = ['1893456000000.0000000000000011', '1893456000000.0000000000000021'];
    for (const sk of ['10', '9', '-1', late, early, '100']) await table.put({ pk: 'ordered', sk });
    const pages = (query) => pagesOf({ pk: 'ordered', ...query });
    expect(await pages()).toEqual([['9', '10', '100', early, late]]);
    expect(await pages({ from: late })).toEqual([[late]]);
    expect(await pages({ from: -1, limit: 4 })).toEqual([
      ['-1', '9', '10', '100'],
      [early, late],
    ]);
    expect(await pages({ from: 10, descending: true, limit: 3 })).toEqual([[late, early, '100'], ['10']]);
    expect(await pages({ pk: 'nothing' })).toEqual([]);
  });

  test('goes on after an item that has since been deleted', async () => {
    for (const sk of [1, 2, 3]) await table.put({ pk: 'gap', sk });
    await table.delete({ pk: 'gap', sk: 2 });
    expect(await pagesOf({ pk: 'gap', after: '2' })).toEqual([['3']]);
    expect(await pagesOf({ pk: 'gap', after: '2', descending: true })).toEqual([['1']]);
  });

  test('refuses to go on from before the range of a query', async () => {
    await expect(table.query({ pk: 'gap', from: 3, after: '1' })).rejects.toMatchObject(INVALID);
  });

  test('ends a page at about 1 MB, and refuses an item past 400 KB', async () => {
    for (let sk = 0; sk < 6; sk++) await table.put({ pk: 'large', sk, text: 'x'.repeat(300_000) });
    expect(await pagesOf({ pk: 'large' })).toEqual([
      ['0', '1', '2', '3'],
      ['4', '5'],
    ]);
    await expect(table.put({ pk: 'large', text: 'x'.repeat(410_000) })).rejects.toMatchObject(INVALID);
  });

  test.each([
    ['an empty partition key', { pk: '' }],
    ['a partition key past 2,048 bytes', { pk: 'k'.repeat(2049) }],
    ['a sort key of more than 38 digits', { pk: 'k', sk: '1'.repeat(39) }],
    ['a sort key that is not a number', { pk: 'k', sk: NaN }],
    ['a commit that is not finite', { pk: 'k', commit: Infinity }],
    ['an expiry that is not finite', { pk: 'k', expiresAt: Infinity }],
  ])('refuses %s', (_, item) => expect(table.put(item)).rejects.toMatchObject(INVALID));

  test('leaves what is missing out of a batch, and refuses no keys, repeated ones or too many', async () => {
    await table.put({ pk: 'present', text: 'here' });
    expect(await table.getBatch(['present', 'absent'])).toMatchObject({
      items: [{ text: 'here' }],
      unread: [],
    });
    for (const pks of [[], ['twice', 'twice'], Array.from({ length: 101 }, (_, at) => `k${at}`)]) {
      await expect(table.getBatch(pks)).rejects.toMatchObject(INVALID);
    }
  });

  test("lists a group's timers in order, from where it left off, and drops a cell that is rewritten", async () => {
    const events = { a: 30, b: -5, c: 20, rewritten: 2 };
    for (const [pk, event] of Object.entries(events)) await putWithTimers(pk, { group: 0, event });
    await putWithTimers('d', { group: 1, event: 1, processing: 4 });
    await table.put({ pk: 'rewritten', commit: 1 });
    const list = async (...query) =>
      (await table.listTimers(...query)).timers.map(({ pk, time }) => `${pk} ${time}`);
    expect(await list('event', 0)).toEqual(['b -5', 'c 20', 'a 30']);
    expect(await list('event', 0, { pk: 'b', time: -5 })).toEqual(['c 20', 'a 30']);
    expect([await list('processing', 0), await list('processing', 1)]).toEqual([[], ['d 4']]);
  });

  test('pages timers that share a time without losing one', async () => {
    const pks = Array.from({ length: 1003 }, (_, at) => `cell${at}`);
    await Promise.all(pks.map((pk) => putWithTimers(pk, { group: 2, event: 1 })));
    const first = await table.listTimers('event', 2);
    const second = await table.listTimers('event', 2, first.last);
    expect([first.timers.length, second.last]).toEqual([1000, undefined]);
    expect([...first.timers, ...second.timers].map(({ pk }) => pk).sort()).toEqual(pks.sort());
  });
});
