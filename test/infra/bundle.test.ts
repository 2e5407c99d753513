import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { bundleJob } from '../../infra/bundle.js';
import { startServers } from '../support/servers.js';
import { localEnvironment } from '../deploy/commands.js';

const DEPLOYMENT = {
  table: 'state',
  inputs: { left: { stream: 'l' }, right: { stream: 'r' } },
  output: { stream: 'o' },
};
const folder = mkdtempSync(join(tmpdir(), 'kinesis-join-bundle-'));
const bundle = bundleJob('test/infra/jobs/window.ts');
afterAll(() => rmSync(folder, { recursive: true }));

const clientsOf = ({ sources }) =>
  ['s3', 'eventbridge'].filter((name) => sources.some((file) => file.includes(`@aws-sdk/client-${name}/`)));

test('holds only the clients that its job uses, and stays small', () => {
  const [withBucket, withBoth] = [['bucket'], ['bucket', 'bus']].map((optional) =>
    bundleJob('test/infra/jobs/window.ts', { optional }),
  );
  expect([bundle, withBucket, withBoth].map(clientsOf)).toEqual([[], ['s3'], ['s3', 'eventbridge']]);
  expect(Buffer.byteLength(bundle.code)).toBeLessThan(1_150_000);
  expect(Buffer.byteLength(withBoth.code)).toBeLessThan(1_400_000);
});

test('holds the runtime, and none of the local tools', () => {
  expect(bundle.sources).toContain('lambdas/handlers.ts');
  expect(
    bundle.sources.filter((file) => /^(src\/(local|cli|testing)|infra)\/|dynalite|kinesalite/.test(file)),
  ).toEqual([]);
});

describe('its deploy check', () => {
  const replies = [];
  const cloudFormation = createServer(async (request, response) => {
    replies.push({
      ...(await json(request)),
      method: request.method,
      contentType: request.headers['content-type'],
    });
    response.end();
  });
  let servers;

  beforeAll(async () => {
    writeFileSync(join(folder, 'index.mjs'), bundle.code);
    servers = await startServers();
    await servers.createTable(DEPLOYMENT.table);
    await once(cloudFormation.listen(0, '127.0.0.1'), 'listening');
  });

  afterAll(() => Promise.all([servers.stop(), cloudFormation.close()]));

  /** Runs the bundle in a folder with no node_modules, as Lambda does. */
  async function invoke(handler, event, window) {
    const call = `const { ${handler} } = await import('./index.mjs');
      await ${handler}(${JSON.stringify(event)}, { getRemainingTimeInMillis: () => 60_000 });`;
    const env = {
      ...localEnvironment(servers.endpoints.dynamodb),
      KINESIS_JOIN_DEPLOYMENT: JSON.stringify(DEPLOYMENT),
      WINDOW: window,
    };
    await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', call], {
      cwd: folder,
      env,
    });
  }

  async function check(RequestType, window) {
    const ResponseURL = `http://127.0.0.1:${cloudFormation.address().port}`;
    await invoke(
      'check',
      { RequestType, ResponseURL, RequestId: 'r', StackId: 's', LogicalResourceId: 'l' },
      window,
    );
    return replies.pop();
  }

  test('passes on a new table', async () => {
    expect(await check('Create', '1s')).toEqual({
      method: 'PUT',
      contentType: undefined,
      Status: 'SUCCESS',
      RequestId: 'r',
      StackId: 's',
      LogicalResourceId: 'l',
      PhysicalResourceId: 'l',
    });
  });

  test('refuses another window once there is state, but never a delete', async () => {
    const record = {
      eventID: 'shardId-000000000000:1',
      eventSourceARN: 'arn:aws:kinesis:us-east-1:000000000000:stream/l',
      kinesis: {
        data: btoa('{"key":"k","time":1}'),
        sequenceNumber: '1',
        approximateArrivalTimestamp: Date.now() / 1000,
      },
    };
    await invoke('ingest', { Records: [record] }, '1s');
    expect(await check('Update', '2s')).toMatchObject({
      Status: 'FAILED',
      Reason: expect.stringContaining('stateVersion'),
    });
    expect(await check('Delete', '2s')).toMatchObject({ Status: 'SUCCESS' });
  });

  test('reports a job that throws as it loads', async () => {
    expect(await check('Update', 'soon')).toMatchObject({
      Status: 'FAILED',
      Reason: expect.stringContaining("got 'soon'"),
    });
  });
});
