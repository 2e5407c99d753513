import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

const TABLE_ARN = 'arn:aws:dynamodb:us-east-1:000000000000:table/';
const QUEUE_ARN = 'arn:aws:sqs:us-east-1:000000000000:';

/**
 * One endpoint in front of the embedded servers. It notes each call as IAM would see it, `action resource`,
 * under the caller's access key. It also stands in for SQS, and turns stream ARNs into the names kinesalite needs.
 */
export async function startGateway(endpoints) {
  const calls = new Map();
  const messages = [];

  async function answer(request) {
    const body = await json(request);
    const [, caller, service] = /Credential=(\w+)\/\d+\/[\w-]+\/(\w+)/.exec(request.headers.authorization);
    const action = `${service}:${request.headers['x-amz-target'].split('.')[1]}`;
    if (!calls.has(caller)) calls.set(caller, new Set());
    for (const resource of resourcesOf(body)) calls.get(caller).add(`${action} ${resource}`);

    if (service === 'sqs') {
      messages.push(body);
      return Response.json({ MD5OfMessageBody: createHash('md5').update(body.MessageBody).digest('hex') });
    }
    const headers = Object.fromEntries(
      ['authorization', 'content-type', 'x-amz-date', 'x-amz-target'].map((name) => [
        name,
        request.headers[name],
      ]),
    );
    const named = { StreamName: body.StreamARN?.split('/')[1], ...body };
    return fetch(endpoints[service], { method: 'POST', headers, body: JSON.stringify(named) });
  }

  const server = createServer(async (request, response) => {
    const reply = await answer(request);
    response
      .writeHead(reply.status, { 'content-type': reply.headers.get('content-type') })
      .end(await reply.text());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    calls,
    messages,
    stop: () => server.close().closeAllConnections(),
  };
}

function resourcesOf({ TableName, IndexName, RequestItems, QueueUrl, StreamARN }) {
  if (RequestItems) return Object.keys(RequestItems).map((table) => TABLE_ARN + table);
  if (TableName) return [TABLE_ARN + TableName + (IndexName ? `/index/${IndexName}` : '')];
  return [QueueUrl ? QUEUE_ARN + QueueUrl.split('/').at(-1) : StreamARN];
}
