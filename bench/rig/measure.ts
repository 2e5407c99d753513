// One measurement, in a process of its own.
import { measureCost } from './cost.js';
import { recordTape } from './record.js';
import { replayTape } from './replay.js';

const KINDS = { cost: measureCost, record: recordTape, speed: replayTape, memory: replayTape };

const [kind, load] = process.argv.slice(2);
process.send(await KINDS[kind](JSON.parse(load)), () => process.exit());
