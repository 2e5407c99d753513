// One measurement, in a process of its own.
import { boundGarbage, keepBatchesYoung } from '../../src/support/collector.js';
import { measureCost } from './cost.js';
import { recordTape } from './record.js';
import { replayTape } from './replay.js';

const KINDS = { cost: measureCost, record: recordTape, speed: replayTape, memory: replayTape };

const [kind, load] = process.argv.slice(2);
// As a deployed function does. The simulator is not timed, and runs quicker with only the first.
keepBatchesYoung();
if (KINDS[kind] === replayTape) boundGarbage();
process.send(await KINDS[kind](JSON.parse(load)), () => process.exit());
