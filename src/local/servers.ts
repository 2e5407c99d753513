// DynamoDB and Kinesis servers in memory, on loopback, for runs on files and for tests.
import { CreateTableCommand, DescribeTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { CreateStreamCommand, DescribeStreamSummaryCommand, KinesisClient } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { setTimeout as sleep } from 'node:timers/promises';
import { tableDefinition } from '../aws/table-schema.js';
import { serveInThread } from './server-threads.js';

export interface Servers {
  readonly dynamodb: DynamoDBClient;
  readonly kinesis: KinesisClient;
  readonly endpoints: { readonly dynamodb: string; readonly kinesis: string };
  /** Makes a job's state table, ready to use. */
  createTable(name: string): Promise<void>;
  createStream(name: string, shards: number): Promise<void>;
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
    // Kinesis clients default to HTTP/2, which kinesalite does not speak.
    requestHandler: new NodeHttpHandler({
      httpAgent: { maxSockets: 64 },
      socketAcquisitionWarningTimeout: 3_600_000,
    }),
  };
}

/** The servers look only at the form of a signature. */
const SIGNATURE = {
  authorization: 'AWS4-HMAC-SHA256 Credential=local, SignedHeaders=host, Signature=none',
  'x-amz-date': '20240101T000000Z',
};

/** Keyed state takes many small requests, so work that the embedded servers have no use for is left out. */
function leanClientConfig(endpoint: string) {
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

async function untilActive(status: () => Promise<string | undefined>): Promise<void> {
  while ((await status()) !== 'ACTIVE') await sleep(2);
}

/** Each server has a thread of its own, so the job does not share a core with them. */
export async function startServers(): Promise<Servers> {
  const [dynalite, kinesalite] = await Promise.all([serveInThread('dynalite'), serveInThread('kinesalite')]);
  const dynamodb = new DynamoDBClient({
    ...leanClientConfig(dynalite.endpoint),
    accountIdEndpointMode: 'disabled',
    endpointDiscoveryEnabled: false,
  });
  const kinesis = new KinesisClient(leanClientConfig(kinesalite.endpoint));
  dynamodb.middlewareStack.remove('getUserAgentMiddleware');

  return {
    dynamodb,
    kinesis,
    endpoints: { dynamodb: dynalite.endpoint, kinesis: kinesalite.endpoint },
    async createTable(TableName) {
      await dynamodb.send(new CreateTableCommand(tableDefinition(TableName)));
      await untilActive(
        async () => (await dynamodb.send(new DescribeTableCommand({ TableName }))).Table?.TableStatus,
      );
    },
    async createStream(StreamName, ShardCount) {
      await kinesis.send(new CreateStreamCommand({ StreamName, ShardCount }));
      await untilActive(async () => {
        const reply = await kinesis.send(new DescribeStreamSummaryCommand({ StreamName }));
        return reply.StreamDescriptionSummary?.StreamStatus;
      });
    },
    async stop() {
      dynamodb.destroy();
      kinesis.destroy();
      await Promise.all([dynalite.thread.terminate(), kinesalite.thread.terminate()]);
    },
  };
}
