// The project that `init` writes. It works as ES modules and as CommonJS, since package.json may be the user's.

export const STARTER_SCRIPTS = {
  start: 'kinesis-join run job.ts --input clicks=data/clicks.jsonl --input campaigns=data/campaigns.csv',
  test: 'tsx --test job.test.ts',
};

const JOB = `import { source } from 'kinesis-join';

interface Click {
  id: string;
  campaignId: string;
  createdAt: string;
}

interface Campaign {
  id: string;
  name: string;
  updatedAt: string;
}

const clicks = source<Click>('clicks', { key: (c) => c.campaignId, time: (c) => c.createdAt });
const campaigns = source<Campaign>('campaigns', { key: (c) => c.id, time: (c) => c.updatedAt });

// Each click gets its campaign's newest name. One that beats its campaign here waits for it.
export default clicks
  .leftJoin(campaigns)
  .latest({ wait: '30s' })
  .apply((click, campaign) => ({ ...click, campaignName: campaign?.name ?? 'Unknown campaign' }));
`;

const CLICKS = `{"id":"click-1","campaignId":"spring","createdAt":"2025-03-01T10:00:00Z"}
{"id":"click-2","campaignId":"loyalty","createdAt":"2025-03-01T10:01:00Z"}
{"id":"click-3","campaignId":"spring","createdAt":"2025-03-01T10:10:00Z"}
{"id":"click-4","campaignId":"autumn","createdAt":"2025-03-01T10:11:00Z"}
`;

const CAMPAIGNS = `id,name,updatedAt
spring,Spring sale,2025-03-01T09:00:00Z
loyalty,Loyalty points,2025-03-01T09:30:00Z
spring,Spring sale: last day,2025-03-01T10:05:00Z
`;

const TEST = `import { testJob } from 'kinesis-join/testing';
import assert from 'node:assert/strict';
import { test } from 'node:test';
import job from './job.js';

const click = { id: 'click-1', campaignId: 'spring', createdAt: '2025-03-01T10:00:00Z' };

test('a click waits for its campaign', async () => {
  const driver = testJob(job);
  await driver.push('clicks', click);
  await driver.push('campaigns', { id: 'spring', name: 'Spring sale', updatedAt: '2025-03-01T09:00:00Z' });
  assert.deepEqual(driver.values, [{ ...click, campaignName: 'Spring sale' }]);
});

test('a click whose campaign never comes is let through', async () => {
  const driver = testJob(job);
  await driver.push('clicks', click);
  await driver.advanceClock('30s');
  assert.deepEqual(driver.values, [{ ...click, campaignName: 'Unknown campaign' }]);
});
`;

const APP = `import { App, Stack } from 'aws-cdk-lib';
import { StreamJoin } from 'kinesis-join/cdk';

const stack = new Stack(new App(), 'ClickEnrichment');

// This makes a stream for each input and one for the results. To use streams you have, set inputs and output.
// A shard takes 1,000 records a second. Without \`streams\` they are on-demand, which costs more.
new StreamJoin(stack, 'Enrich', { job: 'job.ts', streams: { shards: 1 } });
`;

const json = (value: object) => `${JSON.stringify(value, null, 2)}\n`;

export const STARTER_FILES: Readonly<Record<string, string>> = {
  'job.ts': JOB,
  'job.test.ts': TEST,
  'data/clicks.jsonl': CLICKS,
  'data/campaigns.csv': CAMPAIGNS,
  'app.ts': APP,
  'cdk.json': json({ app: 'npx tsx app.ts' }),
  'tsconfig.json': json({
    compilerOptions: {
      target: 'es2023',
      module: 'nodenext',
      types: ['node'],
      strict: true,
      skipLibCheck: true,
      noEmit: true,
    },
    include: ['*.ts'],
  }),
  '.gitignore': 'node_modules/\ncdk.out/\n',
};
