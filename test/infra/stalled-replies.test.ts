import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { jest } from '@jest/globals';
import { serve, servicesAt } from './loopback.js';

const RESULT = { id: 'a', key: 'k', json: '{"id":"a","key":"k","time":1,"value":1}' };
const CALLS = {
  'a table read': ({ table }) => table('state').get({ pk: 'a' }),
  'a table query': ({ table }) => table('state').query({ pk: 'a' }),
  'a bucket read': ({ bucket }) => bucket.get('a'),
  'a bucket write': ({ bucket }) => bucket.put('a', Uint8Array.of(1)),
  'a shard read': ({ streams }) => streams.read('stream', 'iterator', 1),
  'a wake': ({ wake }) => wake({}, 0),
  'a send to a stream': ({ sink }) => sink({ stream: 'out' }).send([RESULT]),
  'a send to a table': ({ sink }) => sink({ table: 'out' }).send([RESULT]),
  'a send to a queue': ({ sink }, endpoint) => sink({ queue: `${endpoint}/0/out` }).send([RESULT]),
  'a send to a bus': ({ sink }) => sink({ bus: 'out' }).send([RESULT]),
};

let server, answers;
const stall = (response) => response.writeHead(200, { 'content-length': 100 }).write('{');
const cutOff = (response) =>
  response.writeHead(200, { 'content-length': 100 }).write('{', () => response.destroy());

beforeAll(async () => (server = await serve((_, response) => answers.shift()(response))));
afterAll(() => server.stop());

/** Ten seconds pass as soon as the headers of a reply that will not end have come. */
function skipAhead({ response }) {
  if (response.headers['content-length'] === '100') setImmediate(() => jest.advanceTimersByTime(10_000));
}
beforeEach(() => {
  jest.useFakeTimers({ advanceTimers: true, doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
  subscribe('http.client.response.finish', skipAhead);
});
afterEach(() => {
  unsubscribe('http.client.response.finish', skipAhead);
  jest.useRealTimers();
});

test.each(Object.keys(CALLS))('%s times out if its reply stalls after the headers', async (name) => {
  answers = [stall];
  const services = servicesAt(server.endpoint, { maxAttempts: 1 });
  await expect(CALLS[name](services, server.endpoint)).rejects.toMatchObject({
    name: 'TimeoutError',
    message: expect.stringContaining('did not end within 10000 ms'),
  });
});

test('an object whose body stalls, or is cut off, is asked for again', async () => {
  answers = [stall, cutOff, (response) => response.end('whole')];
  expect(Buffer.from(await servicesAt(server.endpoint).bucket.get('a')).toString()).toBe('whole');
});
