// DynamoDB and Kinesis servers in memory, on loopback.
import { setTimeout as sleep } from 'node:timers/promises';
import { CreateStreamCommand, DescribeStreamSummaryCommand, KinesisClient } from '@aws-sdk/client-kinesis';
import { leanClientConfig, serveInThread, startDynamoDB } from '../../src/local/embedded-dynamodb.js';

export { localClientConfig } from '../../src/local/embedded-dynamodb.js';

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

const KINESIS = { createStreamMs: 0, deleteStreamMs: 0, updateStreamMs: 0, shardLimit: 100_000 };

export async function startServers() {
  const [dynalite, kinesalite] = await Promise.all([
    startDynamoDB(),
    serveInThread('kinesalite', KINESIS, DECIMAL_SEQUENCES),
  ]);
  const kinesis = new KinesisClient(leanClientConfig(kinesalite.endpoint));
  return {
    dynamodb: dynalite.client,
    kinesis,
    endpoints: { dynamodb: dynalite.endpoint, kinesis: kinesalite.endpoint },
    createTable: dynalite.createTable,
    async createStream(StreamName: string, ShardCount: number) {
      await kinesis.send(new CreateStreamCommand({ StreamName, ShardCount }));
      const describe = () => kinesis.send(new DescribeStreamSummaryCommand({ StreamName }));
      while ((await describe()).StreamDescriptionSummary?.StreamStatus !== 'ACTIVE') await sleep(2);
    },
    async stop() {
      kinesis.destroy();
      await Promise.all([dynalite.stop(), kinesalite.thread.terminate()]);
    },
  };
}
