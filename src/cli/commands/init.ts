import type { Command } from 'commander';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { STARTER_FILES, STARTER_SCRIPTS } from '../starter/files.js';
import { completeManifest } from '../starter/manifest.js';
import type { Terminal } from '../terminal.js';

export function addInit(program: Command, terminal: Terminal): void {
  program
    .command('init')
    .summary('start a project with a job, sample files, a test and a CDK app')
    .description(
      'Write a small project that runs as it is. No file is overwritten, and an existing package.json only gains ' +
        'the scripts and dependencies that it lacks.',
    )
    .argument('[FOLDER]', 'where to write it', '.')
    .option('--json', 'print what was written as JSON')
    .addHelpText('after', '\nExample:\n  kinesis-join init && npm install && npm start')
    .action(async (folder: string, { json }: { json?: boolean }) => {
      const outcome = init(folder);
      if (json) await terminal.printJson(outcome);
      else terminal.note(describe(folder, outcome));
    });
}

interface Outcome {
  readonly written: string[];
  /** Files that were already there. */
  readonly kept: string[];
  /** Scripts of the user's own that have the name of one of the starter's. */
  readonly keptScripts: string[];
}

function init(folder: string): Outcome {
  const manifest = completeManifest(resolve(folder));
  const outcome: Outcome = { written: [], kept: [], keptScripts: manifest.keptScripts };
  const write = (name: string, content: string) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
    outcome.written.push(name);
  };
  for (const [name, content] of Object.entries(STARTER_FILES)) {
    if (existsSync(join(folder, name))) outcome.kept.push(name);
    else write(name, content);
  }
  if (manifest.changed) write('package.json', manifest.text);
  else outcome.kept.push('package.json');
  return outcome;
}

function describe(folder: string, { written, kept, keptScripts }: Outcome): string {
  const script = (name: keyof typeof STARTER_SCRIPTS) =>
    keptScripts.includes(name) ? `npx ${STARTER_SCRIPTS[name]}` : `npm ${name}`;
  const steps = [
    ...(folder === '.' ? [] : [[`cd ${/^[\w./-]+$/.test(folder) ? folder : JSON.stringify(folder)}`]]),
    ['npm install'],
    [script('start'), '# runs job.ts on the files in data/'],
    [script('test')],
    ['npx cdk deploy', '# needs an AWS account, prepared once with npx cdk bootstrap'],
  ];
  return [
    ...(written.length > 0 ? [`Wrote ${written.join(', ')}`] : []),
    ...(kept.length > 0 ? [`Kept your ${kept.join(', ')}`] : []),
    '',
    'Next:',
    ...steps.map((step) => `  ${step.join('  ')}`),
  ].join('\n');
}
