// Feeds the deployed example, in real time, until stopped:
//   npx tsx examples/ad-clicks/feed.ts CLICKS_STREAM CAMPAIGNS_STREAM
import { KinesisClient, PutRecordCommand } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { program } from 'commander';
import { setTimeout as sleep } from 'node:timers/promises';
import { adTraffic } from './generate.js';

const [clicks, campaigns] = program.argument('<CLICKS_STREAM>').argument('<CAMPAIGNS_STREAM>').parse().args;
const kinesis = new KinesisClient({ requestHandler: new NodeHttpHandler() });

for (const { input, event } of adTraffic(Date.now())) {
  const [StreamName, PartitionKey, at] =
    input === 'clicks' ? [clicks, event.campaignId, event.createdAt] : [campaigns, event.id, event.updatedAt];
  await sleep(Math.max(0, Date.parse(at) - Date.now()));
  await kinesis.send(
    new PutRecordCommand({ StreamName, PartitionKey, Data: Buffer.from(JSON.stringify(event)) }),
  );
  console.log(input, JSON.stringify(event));
}
