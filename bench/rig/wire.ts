// What AWS would send back for each call of the engine's services, so that the real SDK has it to parse.
import { hash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { keyAttributes, toAttributes } from '../../src/aws/attributes.js';
import { FIRST_SEQUENCE } from './play.js';

const JSON_HEADERS = { 'content-type': 'application/x-amz-json-1.0' };
const ACCEPTED = { ShardId: 'shardId-000000000000', SequenceNumber: String(FIRST_SEQUENCE) };

function json(reply, statusCode = 200) {
  const body = JSON.stringify(reply, (_, value) =>
    value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value,
  );
  return { statusCode, headers: JSON_HEADERS, body };
}

export const refusal = (name) => json({ __type: name, message: name }, 400);

function object(data) {
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32BE(crc32(data));
  return { statusCode: 200, headers: { 'x-amz-checksum-crc32': checksum.toString('base64') }, body: data };
}

const shardOf = ({ shardId, isClosed }) => ({
  ShardId: shardId,
  SequenceNumberRange: { EndingSequenceNumber: isClosed ? '1' : undefined },
});

const recordOf = ({ sequence, arrival }) => ({
  SequenceNumber: sequence,
  ApproximateArrivalTimestamp: arrival / 1000,
});

/** For each method, its operation and how to make the reply from what it returned and was given. */
export const CALLS = {
  table: {
    get: ['GetItem', (item) => json({ Item: item && toAttributes(item) })],
    getBatch: ['BatchGetItem', ({ items }) => json({ Responses: { state: items.map(toAttributes) } })],
    query: [
      'Query',
      ({ items, last }, { pk }) =>
        json({ Items: items.map(toAttributes), LastEvaluatedKey: last && keyAttributes({ pk, sk: last }) }),
    ],
    put: [
      'PutItem',
      ({ written, replaced }) =>
        written
          ? json({ Attributes: replaced && toAttributes(replaced) })
          : refusal('ConditionalCheckFailedException'),
    ],
    delete: ['DeleteItem', () => json({})],
  },
  bucket: {
    put: ['PUT', () => ({ statusCode: 200, headers: {}, body: '' })],
    get: ['GET', object],
  },
  streams: {
    listShards: ['ListShards', (shards) => json({ Shards: shards.map(shardOf) })],
    iterator: ['GetShardIterator', (ShardIterator) => json({ ShardIterator })],
    read: [
      'GetRecords',
      ({ records, next, millisBehind }) =>
        json({ Records: records.map(recordOf), NextShardIterator: next, MillisBehindLatest: millisBehind }),
    ],
  },
  sink: {
    send: [
      'PutRecords',
      (_, records) => json({ FailedRecordCount: 0, Records: records.map(() => ACCEPTED) }),
    ],
  },
  queue: {
    wake: [
      'SendMessage',
      (_, request) => json({ MessageId: '1', MD5OfMessageBody: hash('md5', JSON.stringify(request)) }),
    ],
  },
  clock: { sleep: ['Sleep', () => ({ body: '' })] },
};

/** The name that `CALLS` has for a request of the SDK's. */
export const operationOf = ({ method, headers }) => headers['x-amz-target']?.split('.')[1] ?? method;
