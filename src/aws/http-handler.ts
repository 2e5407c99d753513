import { Readable } from 'node:stream';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { SECOND } from '../job/duration.js';

/** For each host. A function calls up to six, and may hold 1,024 file descriptors. */
const POOL = { keepAlive: true, maxSockets: 128 };

/**
 * Left alone, the SDK waits for ever on a dead connection, and opens an HTTP/2 session for each Kinesis call.
 * Its own timeout ends at the headers, so this reads the body too, where the SDK still retries a failure.
 */
export class WholeReplyHandler extends NodeHttpHandler {
  /** The headers may take `timeoutMs`, and the body as long again. */
  constructor(private readonly timeoutMs = 10 * SECOND) {
    super({
      httpAgent: POOL,
      httpsAgent: POOL,
      connectionTimeout: 3 * SECOND,
      requestTimeout: timeoutMs,
      throwOnRequestTimeout: true,
    });
  }

  /** The reply's body is a `Buffer`. */
  override async handle(...request: Parameters<NodeHttpHandler['handle']>) {
    const outcome = await super.handle(...request);
    const body = outcome.response.body as Readable;
    const timer = setTimeout(() => {
      const error = new Error(
        `The reply from ${request[0].hostname} did not end within ${this.timeoutMs} ms`,
      );
      body.destroy(Object.assign(error, { name: 'TimeoutError' }));
    }, this.timeoutMs);
    outcome.response.body = await readAll(body).finally(() => clearTimeout(timer));
    return outcome;
  }
}

/** For S3, whose client takes a body only as a stream. */
export class WholeReplyAsStreamHandler extends WholeReplyHandler {
  override async handle(...request: Parameters<NodeHttpHandler['handle']>) {
    const outcome = await super.handle(...request);
    outcome.response.body = Readable.from([outcome.response.body], { objectMode: false });
    return outcome;
  }
}

/** `buffer` from node:stream/consumers goes through a Blob, which copies once more. */
function readAll(body: Readable): Promise<Buffer> {
  const chunks: Buffer[] = [];
  return new Promise((resolve, reject) => {
    body.on('data', (chunk: Buffer) => chunks.push(chunk));
    body.on('end', () => resolve(Buffer.concat(chunks)));
    body.on('error', reject);
  });
}
