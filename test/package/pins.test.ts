import { readFileSync } from 'node:fs';

const read = (file) => JSON.parse(readFileSync(file, 'utf8'));
const { devDependencies, dependencies } = read('package.json');
const { packages } = read('package-lock.json');

const sdk = Object.entries(packages)
  .map(([path, entry]) => ({ name: path.split('node_modules/').at(-1), ...entry }))
  .filter(({ name, dev }) => !dev && /^@(aws|aws-sdk|aws-crypto|smithy)\//.test(name));

// The SDK drops versions of Node in minor releases, and its packages ask for each other with caret ranges.
test('every package of the AWS SDK is pinned, to a version that runs on Node 20', () => {
  expect(sdk.map(({ name }) => name)).toContain('@smithy/core');
  expect(sdk.filter(({ name, version }) => dependencies[name] !== version).map(({ name }) => name)).toEqual(
    [],
  );
  expect(sdk.filter(({ engines }) => Number(/\d+/.exec(engines?.node ?? '0')[0]) > 20)).toEqual([]);
});

test('kinesalite is pinned, since some of its private functions are replaced', () => {
  expect(devDependencies.kinesalite).toBe(packages['node_modules/kinesalite'].version);
});
