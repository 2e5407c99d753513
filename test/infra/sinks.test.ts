// No emulator refuses part of a batch, so a scripted server does, in the words of each service's API reference.
import { createHash } from 'node:crypto';
import { json } from 'node:stream/consumers';
import { resultRecord } from '../../src/operators/outgoing.js';
import { serve, servicesAt } from './loopback.js';

let server, services, requests, reply;

beforeAll(async () => {
  server = await serve(async (request, response) => {
    const body = await json(request);
    requests.push({ ...body, region: request.headers.authorization.split('/')[2] });
    response.end(JSON.stringify(reply(body)));
  });
  services = servicesAt(server.endpoint);
});
beforeEach(() => (requests = []));
afterAll(() => server.stop());

const result = (id, key = 'k', value = '1') => resultRecord(id, key, 5, value);
const [a, b, c] = ['a', 'b', 'c'].map((id) => result(id));
const queue = (name) => ({ queue: `${server.endpoint}/0/${name}` });
const accepted = ({ Id, MessageBody }) => ({
  Id,
  MD5OfMessageBody: createHash('md5').update(MessageBody).digest('hex'),
});

describe('a stream', () => {
  test('gives back the records that it refused', async () => {
    reply = () => ({
      FailedRecordCount: 1,
      Records: [{}, { ErrorCode: 'ProvisionedThroughputExceededException' }, {}],
    });
    expect(await services.sink({ stream: 'out' }).send([a, b, c])).toEqual([b]);
    expect(requests[0].Records[0]).toEqual({ PartitionKey: 'k', Data: btoa(a.json) });
  });
});

describe('a table', () => {
  test('gets each id once, and gives back what it left', async () => {
    reply = ({ RequestItems }) => ({ UnprocessedItems: { out: RequestItems.out.slice(1) } });
    const large = result('b', null, '9007199254740993');
    expect(await services.sink({ table: 'out' }).send([a, large, a])).toEqual([large]);
    expect(requests[0].RequestItems.out.map(({ PutRequest }) => PutRequest.Item)).toEqual([
      { id: { S: 'a' }, key: { S: 'k' }, time: { N: '5' }, value: { S: '1' }, v: { N: '1' } },
      {
        id: { S: 'b' },
        key: { NULL: true },
        time: { N: '5' },
        value: { S: '9007199254740993' },
        v: { N: '1' },
      },
    ]);
  });
});

describe('a queue', () => {
  test('gives back the messages that it refused', async () => {
    reply = ({ Entries }) => ({
      Successful: [Entries[0], Entries[2]].map(accepted),
      Failed: [{ Id: Entries[1].Id, SenderFault: false, Code: 'InternalError' }],
    });
    expect(await services.sink(queue('out')).send([a, b, c])).toEqual([b]);
    expect(requests[0].Entries[0]).toEqual({ Id: '0', MessageBody: a.json });
  });

  test('names a refusal that will not pass', async () => {
    reply = () => ({
      Failed: [{ Id: '0', SenderFault: true, Code: 'InvalidParameterValue', Message: 'Too long' }],
    });
    await expect(services.sink(queue('out')).send([a])).rejects.toThrow(/InvalidParameterValue. Too long/);
  });

  test('gets only the characters that it allows, and the same JSON', async () => {
    reply = ({ Entries }) => ({ Successful: Entries.map(accepted) });
    const text = '\0\ud800 \ufffe\uffff 😀';
    await services.sink(queue('out')).send([result('a', text, JSON.stringify(text))]);
    const { MessageBody } = requests[0].Entries[0];
    expect(MessageBody).toMatch(/^[\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]+$/u);
    expect(JSON.parse(MessageBody)).toMatchObject({ key: text, value: text });
  });

  test('that is FIFO gets a group for each key, and drops repeats by id', async () => {
    reply = ({ Entries }) => ({ Successful: Entries.map(accepted) });
    const keys = ['k', null, 'two words', 'é', 'x'.repeat(129), 'é'];
    await services.sink(queue('out.fifo')).send(keys.map((key, at) => result(`id${at}`, key)));
    const { Entries } = requests[0];
    const groups = Entries.map(({ MessageGroupId }) => MessageGroupId);
    expect(Entries.map((entry) => entry.MessageDeduplicationId)).toEqual(keys.map((_, at) => `id${at}`));
    for (const group of groups) expect(group).toMatch(/^[!-~]{1,128}$/);
    expect([groups[0], groups[1], groups[5], new Set(groups).size]).toEqual(['k', 'id1', groups[3], 5]);
  });
});

describe('a bus', () => {
  const bus = 'arn:aws:events:eu-west-3:111111111111:event-bus/out';

  test('gives back the events that it refused, even if that is all of them', async () => {
    const throttled = { ErrorCode: 'ThrottlingException' };
    reply = () => ({ FailedEntryCount: 1, Entries: [{ EventId: '1' }, throttled, { EventId: '2' }] });
    expect(await services.sink({ bus }).send([a, b, c])).toEqual([b]);
    expect(requests[0].Entries[0]).toEqual({
      EventBusName: bus,
      Source: 'kinesis-join',
      DetailType: 'kinesis-join',
      Detail: a.json,
    });
    reply = () => ({ FailedEntryCount: 1, Entries: [throttled] });
    expect(await services.sink({ bus }).send([b])).toEqual([b]);
  });

  test('names a refusal that will not pass, in its own region', async () => {
    reply = () => ({ FailedEntryCount: 1, Entries: [{ ErrorCode: 'AccessDeniedException' }] });
    await expect(services.sink({ bus }).send([a])).rejects.toThrow(/event-bus\/out refused.*AccessDenied/);
    expect(requests[0].region).toBe('eu-west-3');
  });
});

test('a resource in another region is called there, by its ARN', async () => {
  const table = 'arn:aws:dynamodb:eu-west-1:111111111111:table/far';
  const stream = 'arn:aws:kinesis:ap-south-1:111111111111:stream/far';
  reply = () => ({ Responses: { far: [{ pk: { S: 'a' }, sk: { N: '0' } }] }, FailedRecordCount: 0 });
  await services.sink({ table }).send([a]);
  expect((await services.table(table).getBatch(['a'])).items).toMatchObject([{ pk: 'a' }]);
  await services.sink({ stream }).send([a]);
  await services.table('near').get({ pk: 'a' });
  expect(requests).toMatchObject([
    { region: 'eu-west-1', RequestItems: { [table]: [{}] } },
    { region: 'eu-west-1', RequestItems: { [table]: {} } },
    { region: 'ap-south-1', StreamARN: stream },
    { region: 'us-east-1', TableName: 'near' },
  ]);
});
