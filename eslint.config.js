import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** From the bottom up. A folder may import only from those before it. */
const LAYERS = [
  'src/support',
  'src/job',
  'src/formats',
  'src/operators',
  'src/state',
  'src/runtime',
  'src/aws',
  'lambdas',
  // Nothing from here on is in a function's bundle.
  'src/files',
  'src/memory',
  'src/testing',
  'src/cost',
  'src/local',
  'src/cli',
  'infra',
];

const zones = LAYERS.slice(0, -1).map((target, at) => ({
  target,
  from: LAYERS.slice(at + 1),
  message: 'A layer may import only from those below it: see LAYERS in eslint.config.js.',
}));

export default defineConfig(
  { ignores: ['dist', 'cdk.out', '.venv', '**/target'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.jest } } },
  {
    files: ['{src,lambdas,infra}/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'] } })],
    },
    rules: {
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': ['error', { zones, basePath: import.meta.dirname }],
    },
  },
  {
    files: ['src/{support,job,formats,operators,state,runtime}/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ group: ['@aws-sdk/*'], message: 'The engine reaches AWS through its Services.' }] },
      ],
    },
  },
);
