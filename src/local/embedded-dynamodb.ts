// A DynamoDB server in memory, on loopback.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { CreateTableCommand, DescribeTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { tableDefinition } from '../aws/table-schema.js';

export interface EmbeddedDynamoDB {
  readonly client: DynamoDBClient;
  readonly endpoint: string;
  /** Makes a job's state table, ready to use. */
  createTable(name: string): Promise<void>;
  stop(): Promise<void>;
}

/** Client settings that leave nothing to the user's AWS environment or profile. */
export function localClientConfig(endpoint: string) {
  return {
    endpoint,
    region: 'us-east-1',
    credentials: { accessKeyId: 'local', secretAccessKey: 'local' },
    authSchemePreference: ['sigv4'],
    defaultsMode: 'standard' as const,
    retryMode: 'standard',
    maxAttempts: 3,
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    requestHandler: new NodeHttpHandler({
      httpAgent: { maxSockets: 64 },
      socketAcquisitionWarningTimeout: 3_600_000,
    }),
  };
}

/** The server looks only at the form of a signature. */
const SIGNATURE = {
  authorization: 'AWS4-HMAC-SHA256 Credential=local, SignedHeaders=host, Signature=none',
  'x-amz-date': '20240101T000000Z',
};

/** Rows take many small requests, so work that an embedded server has no use for is left out. */
export function leanClientConfig(endpoint: string) {
  const resolved = { url: new URL(endpoint) };
  async function sign<Request extends { headers: object }>(request: Request): Promise<Request> {
    Object.assign(request.headers, SIGNATURE);
    return request;
  }
  return {
    ...localClientConfig(endpoint),
    signer: { sign },
    endpointProvider: () => resolved,
    cacheMiddleware: true,
  };
}

/**
 * Runs a server's package in a thread, so that the job does not share a core with it. The thread's code is text,
 * so that it starts alike from TypeScript, from the build and under jest. `prelude` runs first, and sees `path`.
 */
export async function serveInThread(name: string, options: object, prelude = '') {
  // Idle connections stay open: one closed under a busy client would make the SDK send a write again.
  const code = `
    const { parentPort, workerData: { path, options } } = require('node:worker_threads');
    ${prelude}
    const server = require(path)(options);
    server.keepAliveTimeout = 0;
    server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
  `;
  const workerData = { path: createRequire(import.meta.url).resolve(name), options };
  const thread = new Worker(code, { eval: true, env: {}, execArgv: ['--no-deprecation'], workerData });
  const [port] = (await once(thread, 'message')) as [number];
  return { thread, endpoint: `http://127.0.0.1:${port}` };
}

export async function startDynamoDB(): Promise<EmbeddedDynamoDB> {
  const options = { createTableMs: 0, deleteTableMs: 0, updateTableMs: 0 };
  const { thread, endpoint } = await serveInThread('dynalite', options);
  const client = new DynamoDBClient({
    ...leanClientConfig(endpoint),
    accountIdEndpointMode: 'disabled',
    endpointDiscoveryEnabled: false,
  });
  client.middlewareStack.remove('getUserAgentMiddleware');
  return {
    client,
    endpoint,
    async createTable(TableName) {
      await client.send(new CreateTableCommand(tableDefinition(TableName)));
      const describe = () => client.send(new DescribeTableCommand({ TableName }));
      while ((await describe()).Table?.TableStatus !== 'ACTIVE') await sleep(2);
    },
    async stop() {
      client.destroy();
      await thread.terminate();
    },
  };
}
