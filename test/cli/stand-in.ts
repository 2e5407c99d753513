// A deployed job without AWS: the real handlers and embedded servers, behind as much of the Lambda and
// CloudFormation APIs as the commands use.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { text } from 'node:stream/consumers';
import { FIRE_FUNCTION_VARIABLE } from '../../lambdas/environment.js';
import { createHandlers } from '../../lambdas/handlers.js';
import { DynamoTable } from '../../src/aws/dynamo-table.js';
import { KinesisStreams } from '../../src/aws/kinesis-streams.js';
import { StreamSink } from '../../src/aws/stream-sink.js';
import { inputsOf } from '../../src/job/graph.js';
import { DEPLOYMENT_VARIABLE } from '../../src/runtime/deployment.js';
import { systemClock } from '../../src/support/clock.js';
import { startServers } from '../support/servers.js';
import { LocalStream } from './local-stream.js';

const CONTEXT = { getRemainingTimeInMillis: () => 60_000 };
const SILENT = { count() {}, lag() {}, warn() {}, error() {} };

export async function startStandIn() {
  const servers = await startServers();
  const stacks = new Map();
  const functions = new Map();

  function describeStack(form, response) {
    const name = form.get('StackName');
    if (!stacks.has(name)) {
      const error = `<Code>ValidationError</Code><Message>Stack with id ${name} does not exist</Message>`;
      return response.writeHead(400).end(`<ErrorResponse><Error>${error}</Error></ErrorResponse>`);
    }
    const outputs = stacks
      .get(name)
      .map(
        (id) =>
          `<member><OutputKey>${id}Job1A2B</OutputKey><OutputValue>${name}-${id}-ingest</OutputValue>` +
          '<Description>kinesis-join job</Description></member>',
      );
    const result = `<DescribeStacksResult><Stacks><member><Outputs>${outputs.join('')}</Outputs></member></Stacks></DescribeStacksResult>`;
    response.end(`<DescribeStacksResponse>${result}</DescribeStacksResponse>`);
  }

  const api = createServer(async (request, response) => {
    const body = await text(request);
    const [, name, action] = /functions\/([^/]+)\/(\w+)/.exec(request.url) ?? [];
    if (!name) return describeStack(new URLSearchParams(body), response);
    const { Variables, invoke } = functions.get(name);
    if (action === 'configuration') return response.end(JSON.stringify({ Environment: { Variables } }));
    try {
      response.end(JSON.stringify(await invoke(JSON.parse(body))));
    } catch ({ message }) {
      response
        .writeHead(200, { 'X-Amz-Function-Error': 'Unhandled' })
        .end(JSON.stringify({ errorMessage: message }));
    }
  });
  await once(api.listen(0, '127.0.0.1'), 'listening');

  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
  Object.assign(process.env, {
    AWS_ENDPOINT_URL: `http://127.0.0.1:${api.address().port}`,
    AWS_ENDPOINT_URL_DYNAMODB: servers.endpoints.dynamodb,
    AWS_ENDPOINT_URL_KINESIS: servers.endpoints.kinesis,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'local',
    AWS_SECRET_ACCESS_KEY: 'local',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: '/dev/null',
    AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
  });

  async function deploy(stack, plan, { id = 'Join', shards = 1 } = {}) {
    const prefix = `${stack}-${id}`;
    const streams = new Map(
      inputsOf(plan).map(({ name }) => [name, new LocalStream(servers, `${prefix}-${name}`, shards)]),
    );
    const deployment = {
      table: prefix,
      inputs: Object.fromEntries([...streams].map(([input, { name }]) => [input, { stream: name }])),
      output: { stream: `${prefix}-output` },
    };
    const output = new LocalStream(servers, deployment.output.stream, 1);
    await Promise.all([
      servers.createTable(prefix),
      output.create(),
      ...[...streams.values()].map((stream) => stream.create()),
    ]);

    const services = {
      table: (name) => new DynamoTable(servers.dynamodb, name),
      streams: new KinesisStreams(servers.kinesis),
      sink: ({ stream }) => new StreamSink(servers.kinesis, stream),
      clock: systemClock,
      telemetry: SILENT,
      cacheBytes: 2 ** 24,
    };
    const instancesOf = (job) => ({
      ingest: createHandlers(job, deployment, services).ingest,
      fire: createHandlers(job, deployment, services).fire,
    });
    let handlers = instancesOf(plan);
    const ingest = (event) => handlers.ingest(event, CONTEXT);
    const fire = (event = {}) => handlers.fire(event, CONTEXT);
    const Variables = {
      [DEPLOYMENT_VARIABLE]: JSON.stringify(deployment),
      [FIRE_FUNCTION_VARIABLE]: `${prefix}-fire`,
    };
    functions.set(`${prefix}-ingest`, { Variables, invoke: ingest }).set(`${prefix}-fire`, { invoke: fire });
    stacks.set(stack, [...(stacks.get(stack) ?? []), id]);

    return {
      deployment,
      fire,
      /** Runs fire until `isDone`. It takes a record only once the quiet shards are known to have none before it. */
      async fireUntil(isDone) {
        for (let runs = 1; await fire(), !(await isDone()); runs++) {
          if (runs === 60) throw new Error('Fire never got that far');
          await sleep(250);
        }
      },
      /** Puts `wrapped(ingest)` in the place of the ingest function that commands invoke. */
      intercept: (wrapped) => functions.set(`${prefix}-ingest`, { Variables, invoke: wrapped(ingest) }),
      update: (changed) => (handlers = instancesOf(changed)),
      /** The results since the last call. */
      results: async () =>
        (await output.read('shardId-000000000000')).map(({ Data }) => JSON.parse(Buffer.from(Data))),
      /** Does what an input's event source mapping would, and gives each shard's records as text. */
      async poll(input) {
        const stream = streams.get(input);
        const byShard = [];
        for (let shard = 0; shard < shards; shard++) {
          const shardId = `shardId-${String(shard).padStart(12, '0')}`;
          const read = await stream.read(shardId);
          const Records = read.map(({ Data, SequenceNumber, ApproximateArrivalTimestamp }) => ({
            eventID: `${shardId}:${SequenceNumber}`,
            eventSourceARN: `arn:aws:kinesis:us-east-1:000000000000:stream/${stream.name}`,
            kinesis: {
              data: Buffer.from(Data).toString('base64'),
              sequenceNumber: SequenceNumber,
              approximateArrivalTimestamp: ApproximateArrivalTimestamp / 1000,
            },
          }));
          if (Records.length > 0) {
            const ingested = ingest({ Records });
            // A lookup waits until fire has seen its table read to the tip.
            while (!(await Promise.race([ingested, sleep(300)]))) await fire();
            expect(await ingested).toEqual({ batchItemFailures: [] });
          }
          byShard.push(read.map(({ Data }) => Buffer.from(Data).toString()));
        }
        return byShard;
      },
    };
  }

  return {
    servers,
    deploy,
    async stop() {
      api.closeAllConnections();
      await Promise.all([once(api.close(), 'close'), servers.stop()]);
    },
  };
}
