// Starts dynalite or kinesalite in a thread. The thread's code is text, not a file, so that it starts alike
// from TypeScript, from the build and under jest.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';

// Idle connections stay open: one closed under a busy client would make the SDK send a write again.
const LISTEN = `
  const server = require(path)(options);
  server.keepAliveTimeout = 0;
  server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
`;

// kinesalite spends most of its time converting sequence numbers to and from hexadecimal. These hold the same
// fields, in the same order and the same 56 digits, in decimal. The functions that they replace are private, so
// package.json pins kinesalite to one version.
const DECIMAL_SEQUENCES = `
  const db = require(require('node:path').join(path, '../db'));
  for (const name of ['stringifySequence', 'parseSequence', 'incrementSequence']) {
    if (typeof db[name] !== 'function') throw new Error('kinesalite has no ' + name + '. Install the version that kinesis-join pins');
  }
  const digits = (value, width) => String(value).padStart(width, '0');
  const seconds = (millis) => digits(Math.floor(millis / 1000), 10);
  db.stringifySequence = ({ shardCreateTime, shardIx = 0, seqIx = 0, seqTime = shardCreateTime }) =>
    '4' + seconds(shardCreateTime) + digits(shardIx, 16) + digits(seqIx, 19) + seconds(seqTime);
  db.parseSequence = (sequence) => {
    const [, created, shard, seqIx, time] = /^4(\\d{10})(\\d{16})(\\d{19})(\\d{10})$/.exec(sequence);
    return { shardCreateTime: created * 1000, shardIx: Number(shard), seqIx, seqTime: time * 1000 };
  };
  db.incrementSequence = (fields, seqTime) => db.stringifySequence({ ...fields, seqTime: seqTime || fields.seqTime + 1000 });
`;

const SERVERS = {
  dynalite: { code: LISTEN, options: { createTableMs: 0, deleteTableMs: 0, updateTableMs: 0 } },
  kinesalite: {
    code: DECIMAL_SEQUENCES + LISTEN,
    options: { createStreamMs: 0, deleteStreamMs: 0, updateStreamMs: 0, shardLimit: 100_000 },
  },
};

export async function serveInThread(
  name: keyof typeof SERVERS,
): Promise<{ thread: Worker; endpoint: string }> {
  const { code, options } = SERVERS[name];
  const thread = new Worker(
    `const { parentPort, workerData: { path, options } } = require('node:worker_threads'); ${code}`,
    {
      eval: true,
      env: {},
      execArgv: ['--no-deprecation'],
      workerData: { path: createRequire(import.meta.url).resolve(name), options },
    },
  );
  const [port] = (await once(thread, 'message')) as [number];
  return { thread, endpoint: `http://127.0.0.1:${port}` };
}
