// Holds an idle job to the figures that the cost table in docs/deploying.md is built on.
import { PutRecordCommand } from '@aws-sdk/client-kinesis';
import { createHandlers } from '../../lambdas/handlers.js';
import { loadJob } from '../../src/local/load-job.js';
import { Meter } from '../../src/local/meter.js';
import { startServers } from '../../src/local/servers.js';
import { systemClock } from '../../src/support/clock.js';

const CONTEXT = { getRemainingTimeInMillis: () => 60_000 };
/** As many as a new on-demand stream has. */
const SHARDS = 4;
const RUNS = 4;
let servers;

beforeAll(async () => (servers = await startServers()));
afterAll(() => servers.stop());

/** kinesalite never answers AT_TIMESTAMP when no record is that new. The probe skips what it has seen. */
function sendToKinesis(command) {
  if (command.input.Timestamp)
    Object.assign(command.input, { ShardIteratorType: 'TRIM_HORIZON', Timestamp: undefined });
  return servers.kinesis.send(command);
}

async function ingestOneEvent(ingest, StreamName) {
  const data = JSON.stringify({ key: 'k', time: Date.now() });
  const put = await servers.kinesis.send(
    new PutRecordCommand({ StreamName, Data: Buffer.from(data), PartitionKey: 'k' }),
  );
  const record = {
    eventID: `${put.ShardId}:${put.SequenceNumber}`,
    eventSourceARN: `arn:aws:kinesis:us-east-1:000000000000:stream/${StreamName}`,
    kinesis: {
      data: btoa(data),
      sequenceNumber: put.SequenceNumber,
      approximateArrivalTimestamp: Date.now() / 1000,
    },
  };
  await ingest({ Records: [record] }, CONTEXT);
}

test.each(['window', 'keyed-interval'])('the %s job, once its inputs go quiet', async (job) => {
  const [table, left, right, output] = ['state', 'left', 'right', 'output'].map((name) => `${job}-${name}`);
  await servers.createTable(table);
  for (const stream of [left, right, output]) await servers.createStream(stream, SHARDS);

  const meter = new Meter();
  const activity = [];
  let minutes = 0;
  const { ingest, fire } = createHandlers(
    loadJob(`test/infra/jobs/${job}.ts`),
    { table, inputs: { left: { stream: left }, right: { stream: right } }, output: { stream: output } },
    {
      dynamodb: meter.wrap(servers.dynamodb),
      kinesis: { send: sendToKinesis },
      clock: { ...systemClock, now: () => Date.now() + minutes * 60_000 },
      wake: async () => void activity.push('wake'),
      telemetry: {
        count: (counter, by) => by && activity.push(counter),
        watermarkLag: (millis) => millis && activity.push('WatermarkLag'),
        warn: (message) => activity.push(message),
        error: (message) => activity.push(message),
      },
      cacheBytes: 2 ** 26,
    },
  );
  async function runSchedule() {
    for (let run = 0; run < RUNS; run++) {
      minutes++;
      await fire({}, CONTEXT);
    }
  }

  await ingestOneEvent(ingest, left);
  await runSchedule();
  expect(activity.splice(0)).toContain('Results');

  const before = { ...meter };
  await runSchedule();
  expect(activity).toEqual([]);
  expect((meter.readUnits - before.readUnits) / RUNS).toBeLessThanOrEqual(30);
  expect((meter.writeUnits - before.writeUnits) / RUNS).toBeLessThanOrEqual(10);
});
