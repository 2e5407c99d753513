#!/usr/bin/env node
import { Console } from 'node:console';
import { keepBatchesYoung } from '../support/collector.js';
import { runCli } from './program.js';

// The SDK's notice about its future releases is for whoever upgrades it, not for each command's user.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
// Standard output is for results, so what a job logs goes beside the summary.
globalThis.console = new Console(process.stderr);
keepBatchesYoung();

process.exitCode = await runCli(process.argv.slice(2), process);
