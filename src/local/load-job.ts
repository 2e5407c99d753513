import { statSync } from 'node:fs';
import { createRequire, SourceMap } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type BuildFailure, buildSync, type Message } from 'esbuild';
import * as library from '../index.js';
import { planOfJob } from '../job/graph.js';
import { messageOf } from '../support/show.js';
import type { JobPlan } from '../job/plan.js';

const PACKAGE = 'kinesis-join';
/** What stack traces call the compiled job. */
const SCRIPT = 'kinesis-join-job.js';

interface Compiled {
  /** An expression: a function of `module`, `exports` and `require`. */
  readonly code: string;
  readonly sourceMap: string;
}

/** Runs a TypeScript or JavaScript job file, wherever it is, and gives the plan of its default export. */
export function loadJob(file: string): JobPlan {
  const path = resolve(file);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile())
    throw new Error(`There is no job file at ${path}`);

  const exported = evaluate(file, compile(file));
  const job = exported.__esModule ? exported.default : exported;
  if (job === undefined || (job === exported && Object.keys(exported).length === 0)) {
    throw new Error(
      `${file} has no default export. End it with: export default left.join(right)...apply(...)`,
    );
  }
  return planOfJob(job, `The default export of ${file}`);
}

function compile(file: string): Compiled {
  const path = resolve(file);
  const [filename, directory] = [JSON.stringify(path), JSON.stringify(dirname(path))];
  try {
    const { outputFiles } = buildSync({
      entryPoints: [path],
      absWorkingDir: process.cwd(),
      outfile: SCRIPT,
      write: false,
      bundle: true,
      external: [PACKAGE],
      platform: 'node',
      format: 'cjs',
      target: `node${process.versions.node}`,
      banner: { js: '(function (module, exports, require) {' },
      footer: { js: `})\n//# sourceURL=${SCRIPT}` },
      define: {
        __filename: filename,
        __dirname: directory,
        'import.meta.filename': filename,
        'import.meta.dirname': directory,
        'import.meta.url': JSON.stringify(pathToFileURL(path)),
      },
      sourcemap: 'external',
      sourcesContent: false,
      logLevel: 'silent',
    });
    const output = (extension: string) => outputFiles.find(({ path }) => path.endsWith(extension))!.text;
    return { code: output('.js'), sourceMap: output('.map') };
  } catch (cause) {
    const problems = (cause as Partial<BuildFailure>).errors?.map(describeProblem) ?? [messageOf(cause)];
    throw new Error(`${file} does not compile:\n${problems.join('\n')}`, { cause });
  }
}

function describeProblem({ text, location }: Message): string {
  const problem = text.startsWith('Top-level await') ? 'A job file cannot use top-level await' : text;
  return location ? `${location.file}:${location.line}:${location.column + 1}: ${problem}` : problem;
}

function evaluate(file: string, { code, sourceMap }: Compiled): Record<string, unknown> {
  const requireBesideJob = createRequire(resolve(file));
  const require = (name: string): unknown => (name === PACKAGE ? library : requireBesideJob(name));
  const module = { exports: {} };
  try {
    // Unlike node:vm, eval stays in the caller's realm, so the job's Dates and Errors pass `instanceof` under Jest.
    (0, eval)(code)(module, module.exports, require);
  } catch (cause) {
    throw new Error(`${placeOf(cause, sourceMap) ?? file}: ${messageOf(cause)}`, { cause });
  }
  return module.exports ?? {};
}

/** The innermost `file:line:column` of the user's own code in an error's stack. */
function placeOf(error: unknown, sourceMap: string): string | undefined {
  const map = new SourceMap(JSON.parse(sourceMap));
  const frames = String((error as Error | undefined)?.stack).matchAll(
    new RegExp(`${SCRIPT}:(\\d+):(\\d+)`, 'g'),
  );
  for (const [, line, column] of frames) {
    const entry = map.findEntry(Number(line) - 1, Number(column) - 1);
    if ('originalSource' in entry && !entry.originalSource.includes('node_modules/')) {
      const source = relative('.', decodeURIComponent(entry.originalSource));
      return `${source}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
    }
  }
  return undefined;
}
