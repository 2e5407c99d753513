import { execFileSync } from 'node:child_process';

/** In a process of its own, since the compiler is slow in Jest's sandbox. It checks the one file alone. */
const CHECK = `
  const ts = require('typescript');
  const file = 'test/pipelines/typed-chains.ts';
  const { options } = ts.convertCompilerOptionsFromJson(require('./tsconfig.json').compilerOptions, '.', 'tsconfig.json');
  const program = ts.createProgram([file], { ...options, pathsBasePath: process.cwd() });
  const source = program.getSourceFile(file);
  const found = [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
  process.stdout.write(ts.formatDiagnostics(found, ts.createCompilerHost(options)));
`;

test('types carry through a chain, and a senseless chain fails to compile', () => {
  expect(
    execFileSync(process.execPath, ['--input-type=commonjs', '--eval', CHECK], { encoding: 'utf8' }),
  ).toBe('');
});
