import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { messageOf } from '../src/support/show.js';

/** esbuild finds the `.ts` file instead when this package runs from source. */
const ownFile = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** Bundled CommonJS dependencies call `require` for Node's own modules. */
const DEFINE_REQUIRE = [
  `import { createRequire as __createRequire } from 'node:module';`,
  `const require = __createRequire(import.meta.url);`,
].join('\n');

export interface Bundle {
  /** An ES module that exports the handlers `ingest`, `fire` and `check`. */
  readonly code: string;
  /** The files that went into it. */
  readonly sources: readonly string[];
}

export interface BundleOptions {
  /** The path of a file of middleware. */
  readonly middleware?: string;
  /** The modules of `lambdas/optional` that the deployment needs. Each brings an SDK client. */
  readonly optional?: readonly ('bucket' | 'bus')[];
}

/** The job, the runtime and the AWS SDK in one file, so that nothing depends on the SDK that Lambda supplies. */
export function bundleJob(jobFile: string, { middleware, optional = [] }: BundleOptions = {}): Bundle {
  const userFiles = middleware ? [jobFile, middleware] : [jobFile];
  const imports = userFiles.map((file) => `import(${JSON.stringify(resolve(file))})`);
  const lambdaFile = (name: string) => JSON.stringify(ownFile(`../lambdas/${name}.js`));
  const entry = `
    import { bundleExports } from ${lambdaFile('entry')};
    ${optional.map((name) => `import * as ${name} from ${lambdaFile(`optional/${name}`)};`).join('\n')}
    const optional = Object.assign({}, ${optional.join(', ')});
    export const { ingest, fire, check } = bundleExports(optional, ${imports.join(', ')});
  `;
  try {
    const { outputFiles, metafile } = buildSync({
      stdin: { contents: entry, resolveDir: process.cwd() },
      absWorkingDir: process.cwd(),
      write: false,
      bundle: true,
      alias: { 'kinesis-join': ownFile('../src/index.js') },
      platform: 'node',
      target: 'node24',
      format: 'esm',
      mainFields: ['module', 'main'],
      banner: { js: DEFINE_REQUIRE },
      define: { __filename: 'import.meta.filename', __dirname: 'import.meta.dirname' },
      // Names are kept, so that stack traces can be read without the cost of a source map.
      minifySyntax: true,
      minifyWhitespace: true,
      lineLimit: 200,
      metafile: true,
      logLevel: 'silent',
    });
    return { code: outputFiles[0]!.text, sources: Object.keys(metafile.inputs) };
  } catch (cause) {
    throw new Error(`Cannot bundle ${userFiles.join(' with ')}. ${messageOf(cause)}`, { cause });
  }
}
