import { createHash } from 'node:crypto';
import { buffer, json } from 'node:stream/consumers';
import { serve } from './loopback.js';

const TABLE_ARN = 'arn:aws:dynamodb:us-east-1:000000000000:table/';
const QUEUE_ARN = 'arn:aws:sqs:us-east-1:000000000000:';
/** IAM has no action of its own for a batch of messages. */
const ACTIONS = { SendMessageBatch: 'SendMessage' };

const receipt = ({ Id, MessageBody }) => ({
  Id,
  MD5OfMessageBody: createHash('md5').update(MessageBody).digest('hex'),
});

/**
 * One endpoint in front of the embedded servers. It notes each call as IAM would see it, `action resource`,
 * under the caller's access key. It also stands in for S3, SQS and EventBridge, and turns stream ARNs into
 * the names that kinesalite needs.
 */
export async function startGateway(endpoints) {
  const calls = new Map();
  const objects = new Map();

  async function answerS3(request, note) {
    const [path] = request.url.split('?');
    note(request.method === 'PUT' ? 'PutObject' : 'GetObject', `arn:aws:s3:::${path.split('/')[1]}/*`);
    if (request.method === 'GET') {
      const missing = new Response('<Error><Code>NoSuchKey</Code></Error>', { status: 404 });
      return objects.has(path) ? new Response(objects.get(path)) : missing;
    }
    objects.set(path, await buffer(request));
    return new Response();
  }

  async function answer(request) {
    const [, caller, service] = /Credential=(\w+)\/\d+\/[\w-]+\/(\w+)/.exec(request.headers.authorization);
    if (!calls.has(caller)) calls.set(caller, new Set());
    const note = (action, resource) =>
      calls.get(caller).add(`${service}:${ACTIONS[action] ?? action} ${resource}`);
    if (service === 's3') return answerS3(request, note);

    const body = await json(request);
    for (const resource of resourcesOf(body)) note(request.headers['x-amz-target'].split('.')[1], resource);
    if (service === 'events') return Response.json({ Entries: body.Entries.map(() => ({ EventId: 'id' })) });
    if (service === 'sqs') {
      return Response.json(body.Entries ? { Successful: body.Entries.map(receipt) } : receipt(body));
    }
    const headers = Object.fromEntries(
      ['authorization', 'content-type', 'x-amz-date', 'x-amz-target'].map((name) => [
        name,
        request.headers[name],
      ]),
    );
    const named = { StreamName: body.StreamARN?.split('/')[1], ...body };
    // kinesalite never answers AT_TIMESTAMP when no record is that new.
    if (body.Timestamp) Object.assign(named, { ShardIteratorType: 'TRIM_HORIZON', Timestamp: undefined });
    return fetch(endpoints[service], { method: 'POST', headers, body: JSON.stringify(named) });
  }

  const server = await serve(async (request, response) => {
    const reply = await answer(request);
    response
      .writeHead(reply.status, { 'content-type': reply.headers.get('content-type') ?? 'binary/octet-stream' })
      .end(Buffer.from(await reply.arrayBuffer()));
  });
  return { ...server, calls };
}

function resourcesOf({ TableName, IndexName, RequestItems, QueueUrl, StreamARN, Entries }) {
  if (RequestItems) return Object.keys(RequestItems).map((table) => TABLE_ARN + table);
  if (TableName) return [TABLE_ARN + TableName + (IndexName ? `/index/${IndexName}` : '')];
  if (QueueUrl) return [QUEUE_ARN + QueueUrl.split('/').at(-1)];
  return Entries ? Entries.map(({ EventBusName }) => EventBusName) : [StreamARN];
}
