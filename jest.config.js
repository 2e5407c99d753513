import { availableParallelism } from 'node:os';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export default {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  // By default one core is left free, which on two cores doubles the time.
  maxWorkers: Math.min(4, availableParallelism()),
  testTimeout: 120_000,
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  moduleNameMapper: {
    '^kinesis-join$': '<rootDir>/src/index.ts',
    '^kinesis-join/cdk$': '<rootDir>/infra/index.ts',
    '^kinesis-join/testing$': '<rootDir>/src/testing/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
};
