// The simulator's services behind AWS's JSON protocol, so that the real SDK does all its marshalling.
import * as dynamodb from '@aws-sdk/client-dynamodb';
import * as kinesis from '@aws-sdk/client-kinesis';
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

export const HEADERS = { 'content-type': 'application/x-amz-json-1.0' };

function fromWire(name, value) {
  if (name === 'B' || name === 'Data') return Buffer.from(value, 'base64');
  return name === 'Timestamp' ? new Date(value * 1000) : value;
}

function toWire(name, value) {
  const original = this[name];
  if (original instanceof Uint8Array) return Buffer.from(original).toString('base64');
  return original instanceof Date ? original.getTime() / 1000 : value;
}

function execute(job, target, input) {
  const [service, operation] = target.split('.');
  if (service.startsWith('DynamoDB'))
    return job.world.dynamodb.execute(new dynamodb[`${operation}Command`](input));
  if (service.startsWith('Kinesis'))
    return job.world.kinesis.execute(new kinesis[`${operation}Command`](input));
  job.wake(JSON.parse(input.MessageBody), input.DelaySeconds * 1000);
  return { MessageId: '1', MD5OfMessageBody: hash('md5', input.MessageBody) };
}

export function answer(job, target, body) {
  const headers = { ...HEADERS };
  try {
    const reply = execute(job, target, JSON.parse(body, fromWire));
    return { statusCode: 200, headers, body: Buffer.from(JSON.stringify(reply, toWire)) };
  } catch ({ name, message }) {
    return { statusCode: 400, headers, body: Buffer.from(JSON.stringify({ __type: name, message })) };
  }
}

export async function serve(job) {
  const server = createServer(async (request, response) => {
    const { statusCode, headers, body } = answer(job, request.headers['x-amz-target'], await text(request));
    response.writeHead(statusCode, headers).end(body);
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}
