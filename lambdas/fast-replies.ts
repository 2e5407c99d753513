// The SDK walks a schema for each record of a reply, and checks base64 with a pattern. For the two large replies
// that a job gets, these middlewares do less. Requests, signing, retries and errors stay with the SDK.
import type { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { KinesisClient } from '@aws-sdk/client-kinesis';

type Stack = DynamoDBClient['middlewareStack'];

interface Reply {
  statusCode: number;
  body: unknown;
  parsed?: object;
}

const NO_BODY = new Uint8Array();

/** Has `parse` read the successful replies to one command. Where it gives undefined, or the body is a stream, the SDK does. */
function parseReplies(stack: Stack, command: string, parse: (body: Buffer) => object | undefined): void {
  stack.add(
    (next, { commandName }) =>
      async (args) => {
        const outcome = await next(args);
        const reply = outcome.response as Reply;
        if (commandName !== command || reply.statusCode !== 200) return outcome;
        if (Buffer.isBuffer(reply.body)) reply.parsed = parse(reply.body);
        if (reply.parsed) reply.body = NO_BODY;
        return outcome;
      },
    { step: 'deserialize', priority: 'low' },
  );
  // The SDK's own reader sits between the two, and makes an empty output of the empty body.
  stack.add(
    (next) => async (args) => {
      const outcome = await next(args);
      Object.assign(outcome.output, (outcome.response as Reply).parsed);
      return outcome;
    },
    { step: 'initialize' },
  );
}

/** The state table's only binary attribute is `d`. */
function parseQuery(body: Buffer): object {
  const reply = JSON.parse(body.toString()) as { Items?: { d?: { B: string | Buffer } }[] };
  for (const { d } of reply.Items ?? []) if (d) d.B = Buffer.from(d.B as string, 'base64');
  return reply;
}

/** Only a refused record has an error code, and with none refused the rest of the reply is of no use. */
const parsePutRecords = (body: Buffer) =>
  body.includes('"FailedRecordCount":0') && !body.includes('"ErrorCode"')
    ? { FailedRecordCount: 0 }
    : undefined;

export function withFastQueries(client: DynamoDBClient): DynamoDBClient {
  parseReplies(client.middlewareStack, 'QueryCommand', parseQuery);
  return client;
}

export function withFastPuts(client: KinesisClient): KinesisClient {
  parseReplies(client.middlewareStack as unknown as Stack, 'PutRecordsCommand', parsePutRecords);
  return client;
}
