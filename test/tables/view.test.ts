import { json } from 'node:stream/consumers';
import { table } from 'kinesis-join';
import { MemoryTable } from '../../src/memory/memory-table.js';
import { NO_STREAMS } from '../../src/memory/no-streams.js';
import { ScriptedTime } from '../../src/memory/scripted-time.js';
import { resultRecord, withVersion } from '../../src/operators/outgoing.js';
import { Runtime } from '../../src/runtime/runtime.js';
import { SideOutputs } from '../../src/state/side-outputs.js';
import { systemClock } from '../../src/support/clock.js';
import { serve, servicesAt } from '../infra/loopback.js';
import { startDynalite } from './dynamodb.js';

let dynamodb;
beforeAll(async () => (dynamodb = await startDynalite()));
afterAll(() => dynamodb.stop());

const sinkOf = (view) => servicesAt(dynamodb.endpoint).sink({ view });
async function open(view, indexed) {
  await dynamodb.create(view, 'key', indexed);
  return sinkOf(view);
}
const upsert = (key, version, json) => withVersion(resultRecord('id', key, 5, json), version, false);
const removal = (key, version) => withVersion(resultRecord('id', key, 5, 'null'), version, true);
const keysIn = async (...where) => (await dynamodb.items(...where)).map(({ key }) => key).sort();

test('a value is stored as native attributes', async () => {
  const sink = await open('native');
  const text =
    '{"n":-1.5e-7,"big":9007199254740993,"s":"","half":"\\ud800","yes":true,"no":null,"l":[{"a":[]},{}]}';
  await sink.send([upsert('k', 7, text)]);
  const value = {
    n: -1.5e-7,
    big: 9007199254740993n,
    s: '',
    half: '\ufffd',
    yes: true,
    no: null,
    l: [{ a: [] }, {}],
  };
  expect(await dynamodb.items('native')).toEqual([{ key: 'k', version: 7, time: 5, deleted: false, value }]);
});

test('a repeat or an old version never replaces or revives a row, in any order or all at once', async () => {
  const sink = await open('versions');
  const orders = ['123', '132', '213', '231', '312', '321'];
  const changesOf = (key) => [
    [upsert(key, 9, '"old"'), removal(key, 10), upsert(key, 11, '"new"')],
    [upsert(`${key}-`, 9, '"old"'), upsert(`${key}-`, 10, '"new"'), removal(`${key}-`, 11)],
  ];
  for (const at of [0, 1, 2, 0])
    expect(
      await sink.send(orders.flatMap((order) => changesOf(order).map((own) => own[order[at] - 1]))),
    ).toEqual([]);
  await sink.send(changesOf('raced').flat().reverse());
  await sink.send([upsert('raced', 11, '"other"')]);
  const items = (await dynamodb.items('versions')).sort((a, b) => (a.key < b.key ? -1 : 1));
  expect(items).toEqual(
    [...orders, 'raced'].flatMap((key) => [
      { key, version: 11, time: 5, deleted: false, value: 'new' },
      { key: `${key}-`, version: 11, time: 5, deleted: true },
    ]),
  );
});

test('indexes see the fields that they name, and leave out rows that do not fit them', async () => {
  const sink = await open('indexed', { owner: 'S', total: 'N', time: 'N' });
  const rows = {
    fits: { owner: 'ann', total: 3, time: 'noon', key: 'other' },
    number: { owner: 7, total: '3' },
    empty: { owner: '', total: null },
    long: { owner: 'é'.repeat(1025) },
    list: ['owner'],
    gone: { owner: 'ann', total: 3 },
    moved: { owner: 'ann', total: 3 },
  };
  await sink.send(Object.entries(rows).map(([key, row]) => upsert(key, 1, JSON.stringify(row))));
  await sink.send([removal('gone', 2), upsert('moved', 2, '{"total":4}')]);
  const byOwner = await dynamodb.items('indexed', 'by-owner');
  expect(byOwner.map(({ key, owner, time }) => [key, owner, time]).sort()).toEqual([
    ['fits', 'ann', 5],
    ['number', '7', 5],
  ]);
  expect(await keysIn('indexed', 'by-total')).toEqual(['fits', 'moved']);
  expect(await keysIn('indexed')).toEqual(Object.keys(rows).sort());
});

test('a table that cannot be a view is named, and is looked at again', async () => {
  await dynamodb.create('by-id', 'id');
  await expect(sinkOf('by-id').send([removal('k', 1)])).rejects.toThrow("by-id must have the string 'key'");
  await expect((await open('clash', { version: 'S' })).send([removal('k', 1)])).rejects.toThrow(
    "index on 'version'",
  );
  const sink = sinkOf('later');
  await expect(sink.send([removal('k', 1)])).rejects.toThrow('not found');
  await dynamodb.create('later', 'key');
  expect(await sink.send([removal('k', 1)])).toEqual([]);
});

test('throttled writes are given back', async () => {
  // No emulator throttles, so this server stands before one and does.
  const server = await serve(async (request, response) => {
    const body = await json(request);
    if (body.Item?.key.S === 'hot') {
      const __type = 'com.amazonaws.dynamodb.v20120810#ProvisionedThroughputExceededException';
      return response.writeHead(400).end(JSON.stringify({ __type }));
    }
    const headers = Object.entries(request.headers).filter(
      ([name]) => !/^(content-length|connection)$/.test(name),
    );
    const reply = await fetch(dynamodb.endpoint, { method: 'POST', headers, body: JSON.stringify(body) });
    response.writeHead(reply.status).end(await reply.text());
  });
  await dynamodb.create('throttled', 'key');
  const sink = servicesAt(server.endpoint, { maxAttempts: 1 }).sink({ view: 'throttled' });
  const [hot, cold] = [upsert('hot', 1, '1'), upsert('cold', 1, '1')];
  expect(await sink.send([hot, cold]).finally(server.stop)).toEqual([hot]);
  expect(await keysIn('throttled')).toEqual(['cold']);
});

test('a row that DynamoDB cannot hold is rejected and deleted, and holds up no other', async () => {
  const nested = (levels) => (levels === 0 ? 1 : [nested(levels - 1)]);
  const VALUES = {
    small: 1,
    deepest: nested(31),
    largest: 'x'.repeat(350_000),
    deep: nested(32),
    large: Array(100_000).fill(1),
    precise: 10n ** 39n + 1n,
    huge: 1e126,
    tiny: 1e-131,
    nameless: { '': 1 },
  };
  const sink = await open('awkward');
  const [state, time] = [new MemoryTable(), new ScriptedTime()];
  const runtime = new Runtime(
    table('rows', { key: ({ id }) => id }).map(({ kind }) => VALUES[kind]).plan,
    { table: 'state', inputs: { rows: { stream: 'rows' } }, output: { view: 'awkward' } },
    {
      ...{
        table: () => state,
        streams: NO_STREAMS,
        sink: () => sink,
        clock: systemClock,
        time,
        cacheBytes: 1e8,
      },
      telemetry: { count() {}, lag() {}, warn() {}, error() {} },
    },
  );
  let sequence = 0;
  async function push(rows) {
    const records = rows.map((row) => {
      const sequenceNumber = String(++sequence);
      time.addRecord('rows', 'shard', sequenceNumber);
      const data = Buffer.from(JSON.stringify(row)).toString('base64');
      const kinesis = { data, sequenceNumber, approximateArrivalTimestamp: 1 };
      return { eventID: `shard:${sequenceNumber}`, eventSourceARN: 'stream/rows', kinesis };
    });
    time.addTick(-Infinity, 1000);
    await runtime.ingest(records, () => 2 ** 31);
    while (!(await runtime.fire({}, () => 2 ** 31)).done);
  }
  const [kinds, badKeys] = [Object.keys(VALUES), ['k'.repeat(2049), '\ud800']];
  await push([...kinds, ...badKeys].map((id) => ({ id, kind: 'small' })));
  await push(kinds.map((id) => ({ id, kind: id })));

  const items = await dynamodb.items('awkward');
  const held = items.filter(({ deleted }) => !deleted).map(({ key, value }) => [key, value]);
  expect(Object.fromEntries(held)).toEqual(Object.fromEntries(Object.entries(VALUES).slice(0, 3)));
  expect(items).toHaveLength(kinds.length);
  const rejected = [];
  for await (const { lines } of new SideOutputs(state, systemClock).read('rejected'))
    rejected.push(...lines.map((line) => JSON.parse(line)));
  expect(rejected.map(({ key }) => key).sort()).toEqual([...kinds.slice(3), ...badKeys].sort());
  for (const { reason } of rejected) expect(reason).toMatch(/DynamoDB|view/);
});
