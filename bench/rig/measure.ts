// One measurement, in a process of its own.
import { setFlagsFromString } from 'node:v8';
import { tuneCollector } from '../../src/support/collector.js';
import { measureCost } from './cost.js';
import { recordTape } from './record.js';
import { replayTape } from './replay.js';

const KINDS = { cost: measureCost, record: recordTape, speed: replayTape, memory: replayTape };

const [kind, load] = process.argv.slice(2);
tuneCollector();
// The simulator holds much and nothing in it is timed, so it collects seldom.
if (KINDS[kind] !== replayTape) setFlagsFromString('--heap-growing-percent=200');
process.send(await KINDS[kind](JSON.parse(load)), () => process.exit());
